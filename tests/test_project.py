"""The packaging, and the code in the docs and examples."""

import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import berncsg as bc

ROOT = Path(__file__).parents[1]
LAYERS = ["runtime", "intervals", "polynomials", "solvers", "primitives", "csg", "render", "api"]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_package_ships():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}
    assert {".".join(["berncsg", *folder.parts]).replace(".api", "") for folder in folders} == set(listed)


def test_the_package_and_its_metadata_give_one_version():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == bc.__version__


def test_every_public_name_loads_and_is_in_the_reference():
    reference = (ROOT / "docs/reference.md").read_text()
    for name in bc.__all__:
        assert getattr(bc, name) is not None and re.search(rf"`[^`]*\b{name}\b", reference), name


def test_importing_loads_nothing_heavy():
    code = "import berncsg, sys; print(sorted({'numba', 'scipy', 'trimesh', 'pyvista'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_a_page_names_exist(page):
    folders = "|".join([*LAYERS, "tests", "benchmarks", "examples", r"\.ci"])
    paths = re.findall(rf"(?<![\w/])((?:{folders})/[\w/.]*[\w/])", page.read_text())
    assert [path for path in paths if "NAME" not in path and not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_links_resolve_and_its_code_runs(page, tmp_path, monkeypatch):
    text = page.read_text()
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "page.py"
    script.write_text("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)))
    runpy.run_path(str(script))
