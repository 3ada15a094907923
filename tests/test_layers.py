"""Imports point down the list of layers, and never go round."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "toepsolve"
LAYERS = ("cli", "formats", "models", "solvers", "algorithms", "checking", "numerics", "kernels")
# The ways in, which stand above every layer. Other top-level modules stand below them all.
ENTRANCES = ("__init__", "__main__", "compat")


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imports():
    """For each module, the modules of the package that it imports, as tuples of path parts."""
    modules = {
        path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")
    }
    found = {}
    for module, path in modules.items():
        names = [
            tuple(name.split(".")[1:]) for name in imported(path) if name.startswith("toepsolve.")
        ]
        found[module] = {name if name in modules or len(name) == 1 else name[:-1] for name in names}
    return found


def depth(module):
    if module[0] in ENTRANCES:
        return -1
    return LAYERS.index(module[0]) if module[0] in LAYERS else len(LAYERS)


def test_imports_point_down():
    pairs = [(module, used) for module, uses in imports().items() for used in uses]
    assert len(pairs) > 100
    assert [(module, used) for module, used in pairs if depth(used) < depth(module)] == []


def test_there_is_no_import_cycle():
    found = imports()
    assert set(TopologicalSorter(found).static_order()) >= found.keys()


def test_every_package_says_what_belongs_in_it():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder
