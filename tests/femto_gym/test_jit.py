import os
import subprocess
import sys

import pytest

from tests.support import ROOT

FILES = {
    "__init__.py": "",
    "unrelated.py": "",
    "constants.py": "FACTOR = 2",
    "pairs.py": "from collections import namedtuple\nPair = namedtuple('Pair', 'a b')",
    "inner.py": (
        "from femto_gym.support.jit import kernel\n"
        "from .constants import FACTOR\n"
        "@kernel\n"
        "def scaled(x): return FACTOR * x"
    ),
    "outer.py": (
        "from femto_gym.support.jit import kernel\n"
        "from baselines import (\n    inner,\n)\n"
        "from baselines.pairs import Pair\n"
        "@kernel\n"
        "def first(pair): return inner.scaled(pair.a)"
    ),
}


@pytest.mark.slow
def test_an_edit_recompiles_the_kernels_that_it_reaches_and_no_others(tmp_path):
    package = tmp_path / "baselines"  # a stand-in, found before ours
    package.mkdir()
    for name, source in FILES.items():
        (package / name).write_text(source)

    def after_editing(name, old, new):
        """The kernel's result, and whether it came from the cache."""
        (package / name).write_text(FILES[name].replace(old, new))
        code = (
            "from baselines.outer import Pair, first\n"
            "print(first(Pair(a=10, b=7)), bool(first.stats.cache_hits))"
        )
        env = os.environ | {"PYTHONPATH": str(ROOT)}
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path, env=env).split()

    assert after_editing("unrelated.py", "", "") == [b"20", b"False"]
    assert after_editing("unrelated.py", "", "X = 1") == [b"20", b"True"]
    assert after_editing("constants.py", "2", "3") == [b"30", b"False"]
    assert after_editing("pairs.py", "a b", "b a") == [b"30", b"False"]
    assert after_editing("inner.py", "* x", "+ x") == [b"13", b"False"]


def test_a_damaged_or_unwritable_cache_costs_one_compilation(tmp_path):
    (tmp_path / "own.py").write_text(
        "from femto_gym.support.jit import kernel\n@kernel\ndef double(x): return 2 * x"
    )
    code = """
import importlib, pathlib, shutil, own

def run():
    double = importlib.reload(own).double
    return double(21), bool(double.stats.cache_hits)

def spoil(pattern, change):
    (file,) = pathlib.Path("cache").rglob(pattern)
    file.write_bytes(change(file.read_bytes()))

assert run() == (42, False)
for pattern, change in [
    ("*.nbi", lambda data: b""),
    ("*.nbi", lambda data: data[:-20]),
    ("*.nbc", lambda data: data[:100]),
    ("*.nbc", lambda data: data[:200] + bytes(500) + data[700:]),
]:
    spoil(pattern, change)
    assert [run(), run()] == [(42, False), (42, True)], pattern
double = importlib.reload(own).double
shutil.rmtree("cache")
pathlib.Path("cache").touch()  # so that no folder can be made
assert double(21) == 42
"""
    env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-Bc", code], cwd=tmp_path, env=env, check=True)


# Each leaves numba working, as a release that moved or changed the name would.
CHANGES_IN_NUMBA = {
    "a class has moved": "del caching.CompileResultCacheImpl",
    "a method has another argument": """
rebuild = caching.CompileResultCacheImpl.rebuild
caching.CompileResultCacheImpl.rebuild = lambda self, context, data, new=0: rebuild(
    self, context, data
)""",
    "the cache is made in another way": """
class Changed(caching.FunctionCache):
    def __init__(self, function, new):
        super().__init__(function)
caching.FunctionCache = Changed""",
    "the cache is kept under another name": """
source = inspect.getsource(dispatcher.Dispatcher).replace("self._cache.", "self._store.")
source = source.replace("self._cache =", "self._store =")
scope = dict(vars(dispatcher))
exec(source, scope)
for name in ("__init__", "compile", "enable_caching", "stats"):
    setattr(dispatcher.Dispatcher, name, vars(scope["Dispatcher"])[name])""",
}


RUN_AFTER_A_CHANGE = """
import importlib, inspect, pathlib, sys
from numba.core import caching, cpu, dispatcher
import femto_gym.support.jit as jit
import own

def run():
    double = importlib.reload(own).double
    return double(21), bool(double.stats.cache_hits)

assert issubclass(jit._Cache, caching.FunctionCache)
assert run() == (42, False)  # this leaves files that the public cache could not read
exec(sys.argv[1])
importlib.reload(jit)
print(run(), run(), len(list(pathlib.Path("cache").rglob("*_plain-*.nbi"))))
"""


def output_after(change, folder):
    (folder / "own.py").write_text(
        "from femto_gym.support.jit import in_place\n@in_place\ndef double(x): return 2 * x"
    )
    env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-Bc", RUN_AFTER_A_CHANGE, change]
    return subprocess.check_output(command, cwd=folder, env=env, text=True).strip()


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES_IN_NUMBA)
def test_the_public_cache_takes_over_when_a_private_name_changes(change, tmp_path):
    assert output_after(CHANGES_IN_NUMBA[change], tmp_path) == "(42, False) (42, True) 1"


def test_a_private_option_is_left_out_when_numba_drops_it(tmp_path):
    change = "del cpu._options_mixin._nrt; next(pathlib.Path('cache').rglob('*.nbi')).unlink()"
    assert output_after(change, tmp_path) == "(42, False) (42, True) 0"
