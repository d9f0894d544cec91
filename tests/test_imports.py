"""Imports point one way, as docs/contributing.md lists the layers."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "ripfold"
ENTRY_POINTS = {"__init__", "__main__"}
# The methods of results draw and save them, and import what does so when they are called.
LATE = {("_value.py", "_output"), ("_scan/rows.py", "_output")}


def layers():
    """The depth of each package and module, from the first column of the manual's table."""
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    names = re.findall(r"^\| `(_\w+)` \|", page, re.MULTILINE)
    return {name: depth for depth, name in enumerate(names)}


def imports():
    """Each file, its layer, a dotted name within ripfold, and whether a function imports that."""
    for path in sorted(PACKAGE.rglob("*.py")):
        file, tree = path.relative_to(PACKAGE), ast.parse(path.read_bytes())
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        late = {node for function in functions for node in ast.walk(function)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{file} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    package, *name = (prefix + alias.name).split(".")
                    if package == "ripfold":
                        yield file.as_posix(), file.parts[0].removesuffix(".py"), name, node in late


def test_the_manual_lists_every_layer():
    found = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert found - ENTRY_POINTS == set(layers())


def test_imports_point_down():
    depth, found = layers(), list(imports())
    upward = [
        (file, name)
        for file, layer, name, late in found
        if layer not in ENTRY_POINTS
        # The package itself stands for its public functions.
        and depth[name[0] if name else "_api"] < depth[layer]
        and not (late and name and (file, name[0]) in LATE)
    ]
    assert found and not upward


def test_the_engine_imports_only_itself():
    assert {name[0] for _, layer, name, _ in imports() if layer == "_engine"} == {"_engine"}


def test_no_module_imports_the_private_names_of_another():
    private = re.compile(r"_(?!_)")
    assert not [(file, name) for file, _, name, _ in imports() if any(map(private.match, name[1:]))]
