"""Imports point one way."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "gpuipm"

# From the top down. A part may import only those after it.
ORDER = """
    __main__ cli __init__ interfaces network analysis many sequence solver
    settling recovery attempt warm_start ray_models pivoting vertex finite_termination report referee run
    io presolve crossover certificates verify convexity ipm newton devices
    pool log scaling incidence problem inputs options result plot clock errors sparse arrays _native
""".split()  # noqa: SIM905


def imported_parts(node):
    """Imports for type checking alone do not count."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    names = []
    if isinstance(node, ast.ImportFrom):
        names = [f"{node.module}.{alias.name}" for alias in node.names]
    elif isinstance(node, ast.Import):
        names = [f"{alias.name}.__init__" for alias in node.names]
    yield from (name.split(".")[1] for name in names if name.startswith("gpuipm."))
    for child in ast.iter_child_nodes(node):
        yield from imported_parts(child)


def test_imports_point_down():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        allowed = {*ORDER[ORDER.index(part) :], "__version__"}
        upward += [
            (path.name, name) for name in imported_parts(ast.parse(path.read_text())) if name not in allowed
        ]
    assert upward == []
