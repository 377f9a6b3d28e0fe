"""Imports point down the layers in no circle, class names are unique, heavy libraries stay put."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import sparseqp

PACKAGE = Path(sparseqp.__file__).parent
LAYERS = [
    ["__main__"],
    ["cli"],
    ["bench", "__init__"],
    ["interfaces"],
    ["flow", "complementarity"],
    ["solver", "exact"],
    ["driver"],
    ["finish"],
    ["methods"],
    ["linalg", "transforms"],
    ["io"],
    ["model"],
    ["version"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
SOURCES = {
    path.relative_to(PACKAGE): re.sub(r">>> .*", "", path.read_text())
    for path in PACKAGE.rglob("*.p[yx]*")
    if path.suffix != ".pyc"
}


def part(path):
    return Path(path.parts[0]).stem


def test_imports_point_down():
    upward = [
        (str(path), target)
        for path, text in SOURCES.items()
        for target in re.findall(r"(?:from|import) sparseqp(?:\.| import )(\w+)", text)
        if target != part(path) and DEPTH.get(target, DEPTH["__init__"]) <= DEPTH[part(path)]
    ]
    assert upward == []


def users_of(libraries):
    pattern = rf"(?:import |from |import_module\(\"|require\(\")(?:{libraries})\b"
    return {part(path) for path, text in SOURCES.items() if re.search(pattern, text)}


def test_only_linalg_uses_the_factor_libraries():
    assert users_of("sksparse|pyamg|pymetis|qdldl") == {"linalg"}


def test_only_the_bench_uses_other_solvers():
    assert users_of("piqp|clarabel|highspy") == {"bench"}


def test_importing_loads_nothing_heavy():
    script = "import sys, sparseqp; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"pyamg", "matplotlib", "cvxpy", "dask", "tqdm", "scipy.optimize", "scipy.io", "flint"}
    assert heavy.intersection(loaded) == set()


def module_name(path):
    return ".".join(("sparseqp", *path.with_suffix("").parts)).removesuffix(".__init__")


def imports_in(path, text):
    """The import statements of a file, at any depth. Cython's are cut out first, for ast."""
    if path.suffix != ".py":
        statements = re.findall(r"^ *((?:from \S+ )?c?import (?:\([^)]*\)|.*))", text, re.MULTILINE)
        text = "\n".join(statements).replace("cimport ", "import ")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = ("sparseqp", *path.parts)[: -node.level]
            source = ".".join(filter(None, (*package, node.module)))
            yield from (f"{source}.{alias.name}" for alias in node.names)


def import_circle(sources):
    """Modules that import each other in a circle, or none."""
    graph = {module_name(path): set() for path in sources}
    for path, text in sources.items():
        for name in imports_in(path, text):
            target = name if name in graph else name.rpartition(".")[0]
            graph[module_name(path)] |= {target} - {module_name(path)}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_modules_import_each_other_in_a_circle():
    assert import_circle({path: (PACKAGE / path).read_text() for path in SOURCES}) == []


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("b.py", "def late():\n    import sparseqp.a"),
        ("b.py", "if TYPE_CHECKING:\n    from sparseqp.a import A"),
        ("b/__init__.py", "from .. import a"),
        ("b.pxd", "from sparseqp.a cimport (\n    f,\n)\ncdef int g()"),
    ],
)
def test_every_kind_of_import_can_close_a_circle(file, text):
    assert import_circle({Path("a.py"): "from sparseqp import b", Path(file): text})


def classes_in(path):
    text = (PACKAGE / path).read_text()
    if path.suffix == ".py":
        return [node.name for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ClassDef)]
    return re.findall(r"^(?:cdef )?class (\w+)", text, re.MULTILINE)


def test_no_two_classes_share_a_name():
    homes = defaultdict(set)
    for path in SOURCES:
        for name in classes_in(path) if path.suffix != ".pyi" else ():
            homes[name].add(module_name(path))
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
