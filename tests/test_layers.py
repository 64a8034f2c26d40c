"""The layout: few modules at the top, imports that point down, and short functions in the pipeline."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "gpuipm"
SCREEN = 40  # lines

# From the top down. A part may import only those after it.
ORDER = """
    __main__ cli __init__ interfaces network analysis batch solver pipeline
    io presolve crossover verification ipm pdhg newton devices problem options result support errors _native
""".split()  # noqa: SIM905

TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text())
    for path in PACKAGE.rglob("*.py")
}


def imported_modules(tree):
    """The package's own modules that a file imports, even inside a function or for type checking."""
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names if alias.name != "__version__"]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        for root, *parts in (name.split(".") for name in names):
            candidates = [parts, [*parts, "__init__"], parts[:-1], [*parts[:-1], "__init__"]]
            if root == "gpuipm":
                yield next((name for name in map(".".join, candidates) if name in TREES), "_native.__init__")


def test_imports_point_down():
    def layer(module):
        return ORDER.index(module.split(".")[0])

    imports = [(module, other) for module, tree in TREES.items() for other in imported_modules(tree)]
    assert [(module, other) for module, other in imports if layer(other) < layer(module)] == []


def test_there_is_no_import_cycle():
    graph = {module: set(imported_modules(tree)) - {module} for module, tree in TREES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(TREES)


def test_the_top_level_holds_only_what_a_user_names():
    assert len(list(PACKAGE.glob("*.py"))) <= 8


def test_every_folder_says_what_it_is_for():
    folders = {module: tree for module, tree in TREES.items() if module.endswith("__init__")}
    assert [module for module, tree in folders.items() if not ast.get_docstring(tree)] == []


def test_the_pipeline_has_no_function_longer_than_a_screen():
    def length(function):
        first = function.body[1 if ast.get_docstring(function) and function.body[1:] else 0]
        return function.end_lineno - first.lineno + 1

    trees = [tree for module, tree in TREES.items() if module.startswith(("solver", "pipeline."))]
    functions = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    assert [function.name for function in functions if length(function) > SCREEN] == []
