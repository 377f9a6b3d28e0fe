"""The interior-point methods, one module each.

A method is a function ``run(problem, settings, monitor, systems)``. It gets the presolved and
scaled problem, with ``settings.start`` as a `Point` of that problem or None. It takes its Newton
systems from ``systems``, shows each iterate to ``monitor.finished``, and returns when that says so
or when it can get no further. The pipeline does the rest: polish, undo, proof and result.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module

from sparseqp.linalg import SystemPool
from sparseqp.methods.monitor import Monitor
from sparseqp.model.problem import Problem
from sparseqp.model.settings import Settings

Method = Callable[[Problem, Settings, Monitor, SystemPool], None]
DEFAULT = "predictor-corrector"


@cache
def find_method(name: str) -> Method:
    return import_module(f"{__name__}.{name.replace('-', '_')}").run
