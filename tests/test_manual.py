"""The tutorial, and whether the reference is whole. test_project.py runs the pages' code."""

import importlib
import inspect
import re
import runpy
import sys
from dataclasses import fields

import nbclient
import nbformat
import pandas as pd
import pytest
from jupyter_client import AsyncKernelManager

from femto_gym import Band, Layout, Network, Scenario, Schedule
from tests.support import ROOT

DOCS, TUTORIAL = ROOT / "docs", ROOT / "examples" / "tutorial.ipynb"


def printed(outputs):
    return "\n".join(output.get("data", {}).get("text/plain", "") for output in outputs)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs Unix sockets")
def test_the_tutorial_runs_and_shows_what_its_text_says(tmp_path_factory, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    folder, book = tmp_path_factory.mktemp("k"), nbformat.read(TUTORIAL, as_version=4)
    kernel = AsyncKernelManager(transport="ipc", ip=str(folder / "k"))
    nbclient.NotebookClient(book, km=kernel).execute(cwd=str(folder), cleanup_kc=True)

    outputs = [output for cell in book.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 2
    (ideas,) = re.findall(r"balance +\S+ +(\S+).*\nconsiderate +\S+ +(\S+)", printed(outputs))
    assert float(ideas[0]) > 1.5
    assert float(ideas[1]) < 1
    results = folder / "results" / "tutorial"
    ratios = pd.read_csv(results / "summary.csv").set_index("policy").delay_ratio
    assert ratios["pretrained-traffic"] < ratios["my agent"] < 0.75
    assert "my agent" in (results / "table.tex").read_text(encoding="utf-8")


def test_the_tutorials_page_has_the_notebooks_cells_and_their_outputs():
    """docs/make_tutorial.py writes the page."""
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    as_markdown = runpy.run_path(str(DOCS / "make_tutorial.py"))["as_markdown"]
    cells = [as_markdown(cell) for cell in nbformat.read(TUTORIAL, as_version=4).cells]
    outputs = r"```text\n.*?\n```\n\n|!\[[^]]*\]\(img/tutorial_\d\.png\)\n\n"
    without_outputs, count = re.subn(outputs, "", page, flags=re.DOTALL)
    assert without_outputs.partition("\n\n<!--")[0] == "\n\n".join(cells)
    assert count >= 5


def test_the_site_lists_every_page_and_no_link_leaves_it():
    """The strict build notices neither."""
    listed = re.findall(r"\S+\.md", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    pages = sorted(DOCS.rglob("*.md"))
    assert sorted(DOCS / name for name in listed) == pages
    for page in pages:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).resolve().is_relative_to(DOCS), (page.name, target)


def test_the_tutorial_is_stored_without_outputs():
    assert not any(cell.get("outputs") for cell in nbformat.read(TUTORIAL, as_version=4).cells)


@pytest.mark.parametrize("package", ["femto_gym", "baselines", "agents"])
def test_the_api_page_has_every_public_name(package):
    module, page = importlib.import_module(package), (ROOT / "docs" / "api.md").read_text("utf-8")
    assert set(re.findall(rf"^::: {package}\.(\w+)$", page, re.MULTILINE)) == set(module.__all__)
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


@pytest.mark.parametrize("kind", [Network, Schedule, Scenario, Layout, Band])
def test_every_attribute_is_explained(kind):
    explained = re.findall(r"^    (\w+): ", inspect.getdoc(kind), re.MULTILINE)
    assert explained == [field.name for field in fields(kind)]


def test_a_public_function_with_arguments_to_refuse_says_so():
    for package in map(importlib.import_module, ["femto_gym", "baselines", "agents"]):
        for name in package.__all__:
            function = getattr(package, name)
            if inspect.isfunction(function) and list(inspect.signature(function).parameters) != [
                "network"
            ]:
                assert "Raises:" in function.__doc__, name


def test_the_citation_has_the_version_of_the_package():
    (version,) = re.findall(
        r"^version = (.*)", (ROOT / "setup.cfg").read_text("utf-8"), re.MULTILINE
    )
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_page_on_scenarios_has_every_setting():
    page = (ROOT / "docs" / "scenarios.md").read_text(encoding="utf-8")
    first_cells = "".join(re.findall(r"^\|[^|]*", page, re.MULTILINE))
    assert [field.name for field in fields(Scenario) if f"`{field.name}`" not in first_cells] == []
