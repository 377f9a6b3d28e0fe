"""The sets that ``sparseqp bench`` knows, and where their files are."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from sparseqp import flow
from sparseqp.bench import generators, planted
from sparseqp.bench.sets import workloads
from sparseqp.bench.sets.cases import Case, File, ProblemSet
from sparseqp.bench.sets.manifest import read_manifest
from sparseqp.io.text import as_path, plain_name
from sparseqp.model import InputError, Problem, Status


def find_datasets(package: Path) -> Path:
    """The manifests and examples: beside the package in a checkout, else in the prefix's share/."""
    beside = package.parent / "datasets"  # in site-packages, this would be another project
    installed = (prefix / "share" / "sparseqp" / "datasets" for prefix in package.parents)
    found = (path for path in (beside, *installed) if (path / "maros_meszaros.json").is_file())
    return next(found, beside)


DATASETS = find_datasets(Path(__file__).resolve().parents[2])
PROBLEM_SUFFIXES = (".mps", ".qps", ".sif", ".lp", ".mat")

PLANTED: dict[str, dict[str, Any]] = {
    "qp-small": {"n": 20, "m": 10},
    "qp": {"n": 600, "m": 400},
    "qp-bounds-only": {"n": 500, "m": 0},
    "qp-many-rows": {"n": 100, "m": 400},
    "qp-singular": {"n": 400, "m": 250, "rank": 80},
    "qp-degenerate": {"n": 400, "m": 250, "rank": 200, "degenerate": 0.4},
    "qp-dependent-rows": {"n": 400, "m": 300, "dependent": 60},
    "qp-badly-scaled": {"n": 300, "m": 200, "decades": 2},
    "lp-small": {"n": 20, "m": 10, "rank": 0},
    "lp": {"n": 600, "m": 400, "rank": 0},
    "lp-degenerate": {"n": 400, "m": 400, "rank": 0, "degenerate": 0.4},
    "lp-dependent-rows": {"n": 400, "m": 300, "rank": 0, "dependent": 60},
    "lp-badly-scaled": {"n": 300, "m": 200, "rank": 0, "decades": 2},
}


def builtin() -> ProblemSet:
    cases = [
        Case(
            name=name,
            generate=partial(_planted_problem, seed=seed, **shape),
            status=Status.OPTIMAL,
            objective=planted.optimal(seed=seed, **shape).objective,
            quick=True,
        )
        for seed, (name, shape) in enumerate(PLANTED.items())
    ]
    cases += [
        Case(
            name=f"{kind}-{make.__name__}",
            generate=partial(make, 150, 100, rank=rank),
            status=make.__name__,
            quick=True,
        )
        for make in (planted.infeasible, planted.unbounded)
        for kind, rank in (("qp", 50), ("lp", 0))
    ]
    title = "Generated QPs and LPs whose answers are known by construction"
    return ProblemSet(name="builtin", title=title, cases=cases)


def generated() -> ProblemSet:
    families = generators.control, generators.portfolio, generators.lasso, generators.svm
    recipes = [
        (f"{make.__name__}-1e{power}", partial(make, 10**power), power <= 5)
        for make in families
        for power in (4, 5, 6)
    ]
    recipes += [
        (f"obstacle-{k}", partial(generators.obstacle, k), k <= 16) for k in (16, 32, 64, 100)
    ]
    cases = [
        Case(name=name, generate=make, status=Status.OPTIMAL, quick=quick)
        for name, make, quick in recipes
    ]
    title = "Control, portfolio, lasso, SVM and obstacle problems, up to a million variables"
    return ProblemSet(name="generated", title=title, time_limit=600, cases=cases)


def dense() -> ProblemSet:
    sizes = {
        workloads.markowitz: (20, 100, 500, 2000),
        workloads.kernel_svm: (300, 2000),
        workloads.polytope: (20, 100, 500, 1000),
    }
    cases = [
        Case(
            name=f"{make.__name__}-{n}",
            generate=partial(make, n),
            dense=True,
            status=Status.OPTIMAL,
            quick=n <= 300,
        )
        for make in sizes
        for n in sizes[make]
    ]
    return ProblemSet(name="dense", title="Dense QPs, given as numpy arrays", cases=cases)


def sequences() -> ProblemSet:
    small = {
        "control-small": partial(workloads.control_loop, 300, 60),
        "control-medium": partial(workloads.control_loop, 5_000, 60),
        "frontier-dense-100": partial(workloads.frontier, 100, 30, dense=True),
    }
    large = {
        "control-large": partial(workloads.control_loop, 320_000, 100),
        "frontier-dense-800": partial(workloads.frontier, 800, 30, dense=True),
        "frontier-factors": partial(workloads.frontier, 140_000, 50, dense=False),
        "obstacle-load": partial(workloads.growing_load, 24, 10),
    }
    cases = [
        Case(name=name, sequence=make, status=Status.OPTIMAL, quick=name in small)
        for name, make in (small | large).items()
    ]
    title = "Re-solves after small changes: control loops, efficient frontiers, a growing load"
    return ProblemSet(name="sequences", title=title, time_limit=600, cases=cases)


def generated_flows() -> ProblemSet:
    cases = [
        Case(
            name=f"network-{nodes}",
            generate=partial(flow.generate, nodes, arcs, nodes // 4),
            flow={},
            status=Status.OPTIMAL,
            quick=nodes < 64,
        )
        for nodes, arcs in ((32, 250), (128, 1000), (256, 2000))
    ]
    title = "Generated networks on which each commodity has costs of its own"
    return ProblemSet(name="generated_flows", title=title, time_limit=600, cases=cases)


GENERATED = {
    make.__name__: make for make in (builtin, generated, dense, sequences, generated_flows)
}


def public_names() -> list[str]:
    """The sets that have a manifest, and files to download."""
    return sorted(path.stem for path in DATASETS.glob("*.json"))


def load(name: str) -> ProblemSet:
    """A set by its name, the path of its manifest, or a folder of problem files."""
    if name in GENERATED:
        return GENERATED[name]()
    if name in public_names():
        return read_manifest(DATASETS / f"{name}.json")
    path = as_path(name)
    if path.is_dir():
        return _from_folder(path)
    if path.exists() and plain_name(path).suffix.lower() not in PROBLEM_SUFFIXES:
        return read_manifest(path)
    names = ", ".join([*GENERATED, *public_names()])
    raise InputError(f"{name!r} is not a set; give one of {names}, a manifest or a folder")


def folder_of(problems: ProblemSet, data: str | None = None) -> Path:
    """Where a set's files belong: under ``data``, else SPARSEQP_DATA, else the user's cache."""
    if problems.folder is not None:
        return problems.folder
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    root = as_path(data or os.environ.get("SPARSEQP_DATA") or f"{cache}/sparseqp")
    return root / (problems.files_of or problems.name)


def _from_folder(folder: Path) -> ProblemSet:
    cases = [
        Case(name=path.name, files=(File(path.name),))
        for path in sorted(folder.iterdir())
        if plain_name(path).suffix.lower() in PROBLEM_SUFFIXES
        and path.is_file()
        and not path.name.startswith(".")
    ]
    if not cases:
        raise InputError(f"{folder} has no problem files ({', '.join(PROBLEM_SUFFIXES)})")
    return ProblemSet(name=folder.resolve().name, folder=folder, cases=cases)


def _planted_problem(**shape: Any) -> Problem:
    return planted.optimal(**shape).problem
