"""Imports point down the layers, and heavy libraries stay where they belong."""

import re
import subprocess
import sys
from pathlib import Path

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
    assert users_of("sksparse|pyamg|qdldl") == {"linalg"}


def test_only_the_bench_uses_other_solvers():
    assert users_of("piqp|clarabel|highspy") == {"bench"}


def test_importing_loads_nothing_heavy():
    script = "import sys, sparseqp; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"pyamg", "matplotlib", "cvxpy", "dask", "tqdm", "scipy.optimize", "scipy.io", "flint"}
    assert heavy.intersection(loaded) == set()
