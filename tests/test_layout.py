"""Imports run one way: down the layers, between folders, and between modules."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[1]
LAYERS = ["runtime", "intervals", "polynomials", "solvers", "primitives", "csg", "render", "api"]
MODULES = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
MOST_MODULES = 18


def statements(node, place="module"):
    """Each import, and whether it is run by the module, by a class's method, or by a type checker alone."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import | ast.ImportFrom):
            yield child, place
        elif isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING":
            yield from statements(child, "types")
        else:
            yield from statements(child, "method" if isinstance(node, ast.ClassDef) else place)


@cache
def imports():
    """Rows of the importing file, the imported one, and the place."""
    found = []
    for path in MODULES:
        for statement, place in statements(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
            names, level = [alias.name for alias in statement.names], getattr(statement, "level", 0)
            if not level:
                assert not any(name.startswith("berncsg") for name in [getattr(statement, "module", ""), *names]), path
                continue
            package = [part for part in path.parts[:-1] if part != "api"]
            stem = package[: len(package) + 1 - level] + (statement.module or "").split(".")
            for name in names:
                files = [
                    Path(top, *stem, *rest).with_suffix(".py")
                    for rest in ([name], [])
                    for top in ("", "api")
                    if any(stem) or rest
                ]
                found += [(path, file, place) for file in files if file in MODULES][:1]
    return found


def circles(edges):
    return [group for group in nx.strongly_connected_components(nx.DiGraph(list(edges))) if len(group) > 1]


def test_a_layer_imports_only_those_below_it():
    assert len(imports()) > len(MODULES)
    rows = [(a, b) for a, b, place in imports() if place != "types"]
    assert [(a, b) for a, b in rows if LAYERS.index(a.parts[0]) < LAYERS.index(b.parts[0])] == []


def test_modules_form_no_circle_but_through_a_class_s_own_methods():
    assert circles((a, b) for a, b, place in imports() if place == "module") == []


def test_the_subfolders_of_a_folder_form_no_circle():
    edges = set()
    for source, target, place in imports():
        for own, other in zip(source.parents[::-1], target.parents[::-1], strict=False):
            if own != other and place == "module":
                edges.add((own, other))
                break
    assert edges and circles(edges) == []


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in MODULES if path.name != "__init__.py")
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def test_every_module_says_what_it_is_for():
    assert [path for path in MODULES if not ast.get_docstring(ast.parse((ROOT / path).read_bytes()))] == []
