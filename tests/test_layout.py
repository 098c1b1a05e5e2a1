"""Imports run down the list of folders, never up, and never in a circle."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import robustpoles

ORDER = [
    "models",
    "design",
    "rootlocus",
    "analysis",
    "provers",
    "realisation",
    "exact",
    "branching",
    "frequency",
    "lfts",
    "algebra",
    "sdp",
    "results",
    "regions",
    "plotting",
    "clock",
    "_loops",
    "_linalg",
    "tolerances",
    "_checks",
    "_frozen",
    "_errstate",
    "errors",
]
MAY_PLOT = "results", "regions", "plotting"
PACKAGE = Path(robustpoles.__file__).parent
FILES = [path.relative_to(PACKAGE) for path in sorted(PACKAGE.rglob("*.py"))]
FILES.remove(Path("__init__.py"))


def imports(path):
    """Yield the dotted names that a file imports, also inside functions, but not only for types."""
    tree = ast.parse((PACKAGE / path).read_text())
    tree.body = [
        x for x in tree.body if not (isinstance(x, ast.If) and "TYPE_CHECKING" in ast.dump(x.test))
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ["robustpoles", *path.parts][: -node.level] if node.level else []
            yield from (
                [*base, *filter(None, (node.module or "").split(".")), x.name] for x in node.names
            )
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield ast.literal_eval(node.args[0]).split(".")


@pytest.mark.parametrize("path", FILES, ids=str)
def test_import_order(path):
    layer = path.parts[0].removesuffix(".py")
    for name in imports(path):
        assert name[0] != "robustpoles" or ORDER.index(name[1]) >= ORDER.index(layer), name
        assert name[0] != "cvxpy" or layer == "sdp"
        assert name[0] != "matplotlib" or layer == "plotting"
        assert name[0] not in ("slycot", "cvxopt")
        assert name[:2] != ["robustpoles", "plotting"] or layer in MAY_PLOT, name


def file_of(name):
    """Return the file of the package that a dotted name is in, or None."""
    for end in range(len(name), 1, -1) if name[0] == "robustpoles" else ():
        for path in Path(*name[1:end]).with_suffix(".py"), Path(*name[1:end], "__init__.py"):
            if path in FILES:
                return path
    return None


def test_no_files_import_each_other_in_a_circle():
    graph = {path: set(filter(None, map(file_of, imports(path)))) for path in FILES}
    assert Path("regions/pencil.py") in graph[Path("regions/typed.py")]  # a lazy import
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(map(str, reversed(error.args[1]))))


def test_it_works_without_slycot_and_imports_cvxpy_lazily():
    code = """
import sys
sys.modules["slycot"] = None
import control, robustpoles as rp
G = control.tf([[[1], [1]], [[1], [1]]], [[[1, 1], [1, 2]], [[1, 3], [1, 4]]])
assert abs(rp.LFTUncertainty(G).d_stability_radius().lower - 0.83956095) < 1e-7
assert "cvxpy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
