"""Compile every Cython kernel in the package; the rest of the build is in pyproject.toml."""

import multiprocessing
import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

# Without contraction a kernel rounds as numpy does, so a check gives one answer everywhere.
ROUNDING = ["-ffp-contract=off"]
# No kernel reads the processor's exception flags, so a loop with a choice in it can be vectorised.
VECTORS = ["-ftree-vectorize", "-fno-trapping-math"]
FLAGS = [] if os.name == "nt" else ["-O2", "-g0", *ROUNDING, *VECTORS]
SHARED = "sparseqp._cython_support"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}

kernels = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [str(path)],
        include_dirs=[numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS,
    )
    for path in sorted(Path("sparseqp").rglob("*.pyx"))
]
# Cython's array support is compiled once for all kernels, which halves the time of a build.
shared = Extension(SHARED, ["build/cython/_cython_support.c"], extra_compile_args=FLAGS)
# A process that is not forked would run this script again.
workers = os.cpu_count() if multiprocessing.get_all_start_methods()[0] == "fork" else 0
setup(
    ext_modules=cythonize(
        [shared, *kernels],
        compiler_directives=DIRECTIVES,
        nthreads=workers,
        build_dir="build/cython",
        shared_utility_qualified_name=SHARED,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
