"""The rules of the layout: imports run one way, folders are small, and each module says what it is for."""

import ast
from collections import Counter
from functools import cache
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[1]
LAYERS = ["runtime", "intervals", "polynomials", "solvers", "primitives", "csg", "render", "api"]
MODULES = {path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}
MOST_MODULES = 18


@cache
def tree_of(path):
    return ast.parse((ROOT / path).read_bytes())


def nodes(kind):
    """Every node of a kind in the source, with its file."""
    return [(path, node) for path in MODULES for node in ast.walk(tree_of(path)) if isinstance(node, kind)]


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
        for statement, place in statements(tree_of(path)):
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
    assert [path for path in MODULES if not ast.get_docstring(tree_of(path))] == []


def test_every_package_opens_with_a_paragraph():
    openings = {path: ast.get_docstring(tree_of(path)) for path in MODULES if path.name == "__init__.py"}
    assert [path for path, text in openings.items() if "\n\n" not in text] == []


def test_no_module_takes_another_s_private_name():
    own = [(path, node) for path, node in nodes(ast.ImportFrom) if node.level and node.module]
    assert [(path, each.name) for path, node in own for each in node.names if is_private(path, each.name)] == []


def is_private(path, name):
    """In `api/`, whole modules begin with an underscore."""
    return name.startswith("_") and not name.startswith("__") and not (ROOT / path).with_name(f"{name}.py").exists()


def test_only_the_top_layer_finds_modules_by_name():
    names = [(path, node.attr) for path, node in nodes(ast.Attribute)] + [(p, node.id) for p, node in nodes(ast.Name)]
    finders = {path for path, name in names if name in ("modules", "import_module", "__import__")}
    # One looks for IPython. The other renews the locks of every loaded class after a fork.
    assert {path.as_posix() for path in finders if path.parts[0] != "api"} == {
        "runtime/progress.py",
        "runtime/forks.py",
    }


def test_few_modules_below_the_top_layer_ask_for_a_model():
    shorthands = {"_model", "mesh", "render", "save", "voxelize"}
    calls = [(path, node.func) for path, node in nodes(ast.Call) if path.parts[0] == "csg"]
    assert {path.as_posix() for path, called in calls if getattr(called, "attr", None) in shorthands} == {
        "csg/sets.py",
        "csg/operations/profiles.py",
        "csg/operations/hollowing.py",
        "csg/operations/thickening.py",
        "csg/implicit/offsets.py",
    }


def test_columns_and_codes_are_not_numbered_by_a_range():
    unpackings = [(path, node) for path, node in nodes(ast.Assign) if isinstance(node.targets[0], ast.Tuple)]
    assert [(path, node.lineno) for path, node in unpackings if ast.unparse(node.value).startswith("range(")] == []
