"""The user's files on which rows depend: modules, and the data that they or arguments name."""

import ast
import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from femto_gym.support.importing import import_module, is_users_file
from train.work.store import Hashes, hash_of

# Not .csv, .txt or .log: code that names such a file often appends to it as it plays.
_READ_BY_CODE = {
    *(".h5", ".joblib", ".json", ".keras", ".mat", ".npy", ".npz", ".onnx", ".pickle", ".pkl"),
    *(".pt", ".pth", ".py", ".safetensors", ".toml", ".yaml", ".yml", ".zip"),
}


class Inputs:
    """Finds files by reading source, so that an import counts even before it has run.

    `homes` gathers the folders in which each of the user's top-level modules was found. `outputs`
    are the command's own files and folders, which never count.
    """

    def __init__(self, outputs: Iterable[Path] = ()) -> None:
        self.homes: dict[str, list[str]] = {}
        self._outputs = set(map(_absolute, outputs))
        self._hashes: dict[Path, str] = {}
        self._needs: dict[Path, list[Path]] = {}

    def hashes(self, paths: Iterable[Path]) -> Hashes:
        """Hash the files, and all that the user's modules among them import or name."""
        found: set[Path] = set()
        waiting = list(paths)
        while waiting:
            path = _absolute(waiting.pop())
            if path in found or path in self._outputs:
                continue
            found.add(path)
            if path not in self._hashes:
                self._hashes[path] = hash_of(path)
                self._needs[path] = list(self._needed_by(path))
            waiting += self._needs[path]
        return {str(path): self._hashes[path] for path in sorted(found)}

    def of_code(self, name: str, arguments: Iterable[object] = ()) -> Iterator[Path]:
        """Yield the files of the module in "module:name", of its packages and of its arguments."""
        module = name.rpartition(":")[0]
        folders = [Path.cwd()]
        if file := getattr(import_module(module), "__file__", None):
            folders.append(Path(file).parent)
            yield Path(file)
        if module.endswith(".py"):
            yield Path(module)
        else:
            yield from self._imported(module)
        for word in map(str, arguments):
            if word.strip("/"):  # or else it would name the whole working folder, or the root
                for folder in folders:
                    yield from self._named_by_argument(folder / os.path.expanduser(word))  # noqa: PTH111

    def _named_by_argument(self, path: Path) -> Iterator[Path]:
        """Yield the file at `path`, with or without an ending, or all files in that folder."""
        # Loaders such as Stable-Baselines3's add the ending themselves.
        with_endings = glob.glob(f"{glob.escape(str(path))}.*")  # noqa: PTH207
        for each in [path, *map(Path, with_endings)]:
            if os.path.isdir(each):  # noqa: PTH112  # which takes any text, however long
                yield from self._inside(each)
            else:
                yield from _with_normaliser(each)

    def _inside(self, folder: Path) -> Iterator[Path]:
        """Yield the user's files under a folder, apart from hidden ones and the outputs."""
        for parent, folders, names in os.walk(folder, followlinks=True):
            if _absolute(Path(parent)) in self._outputs or not is_users_file(parent):
                folders.clear()
                continue
            folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
            paths = (Path(parent, name) for name in names if not name.startswith("."))
            yield from filter(Path.is_file, paths)

    def _needed_by(self, path: Path) -> Iterator[Path]:
        """Yield the files that one of the user's modules imports, or names in a string."""
        if path.suffix != ".py" or not is_users_file(path):
            return
        try:
            tree = ast.parse(path.read_bytes())
        except (OSError, SyntaxError, ValueError):  # importing it will say so, if anything does
            return
        texts = set()
        for node in ast.walk(tree):
            match node:
                case ast.Import(names=names):
                    for alias in names:
                        yield from self._imported(alias.name)
                case ast.ImportFrom(module=module, names=names, level=level):
                    package = [str(_absolute(path / ("../" * level)))] if level else None
                    for alias in names:
                        yield from self._imported(f"{module or ''}.{alias.name}", package)
                case ast.Call(
                    func=ast.Name("import_module" | "__import__")
                    | ast.Attribute(attr="import_module"),
                    args=[name, *_],
                ):
                    if isinstance(name, ast.Constant) and not str(name.value).startswith("."):
                        yield from self._imported(str(name.value))
                    else:  # it could be any of its neighbours
                        yield from path.parent.glob("*.py")
                case ast.Constant(value=str(text)) if text:
                    texts.add(text)
        yield from _named_in_code(texts, [Path.cwd(), path.parent])

    def _imported(self, name: str, folders: Sequence[str] | None = None) -> Iterator[Path]:
        """Yield the user's files that `import name` runs, from the package in any `folders`."""
        for part in filter(None, name.split(".")):
            top = folders is None
            try:
                spec = find_spec(part) if top else PathFinder.find_spec(part, folders)
            except ValueError:  # a module that was made by hand, such as __main__
                return
            if spec is None:
                return
            folders = list(spec.submodule_search_locations or ())
            file = [spec.origin] if spec.origin and spec.has_location else []
            if not any(map(is_users_file, folders or file)):
                return
            if top:
                self.homes[part] = [str(_absolute(Path(each)).parent) for each in folders or file]
            yield from map(Path, file)


def _named_in_code(texts: set[str], folders: list[Path]) -> Iterator[Path]:
    """Yield the models and data whose paths are one of the texts, or two of them joined."""
    joined = [folder / text for folder in folders for text in texts if text.strip("/")]
    for folder in {*folders, *filter(os.path.isdir, joined)}:
        if folder not in folders and (folder / "agent.json").is_file():
            yield from (folder / "agent.json", *folder.glob("weights.*"))
        for text in texts:
            name = text if Path(text).suffix in _READ_BY_CODE else f"{text}.zip"
            yield from _with_normaliser(folder / name)


def _with_normaliser(path: Path) -> Iterator[Path]:
    """Yield the file at `path`, if there is one, and any beside it that may hold its normaliser."""
    if os.path.isfile(path):  # noqa: PTH113  # which takes any text, however long
        yield path
        for other in path.parent.iterdir():
            named_so = "norm" in other.name.lower() and other.suffix in _READ_BY_CODE - {".py"}
            if (named_so or (path.suffix, other.suffix) == (".zip", ".pkl")) and other.is_file():
                yield other


def _absolute(path: Path) -> Path:
    """Return an absolute path with its links kept, so a copy can stand where the code looks."""
    return Path(os.path.normpath(path.absolute()))
