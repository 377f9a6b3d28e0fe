from typing import Any, NamedTuple

from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem

TINY: float
FLOAT32_TOLERANCE: float

class Point(NamedTuple):
    x: Vector
    y: Vector
    z: Vector

class _Measures(NamedTuple):
    primal: float
    dual: float
    gap: float
    primal_scale: float
    dual_scale: float
    gap_scale: float
    objective: float

class Residuals(_Measures):
    rowwise: float
    primal_excess: float
    dual_excess: float
    hessian_terms: float
    quadratic_terms: float
    @staticmethod
    def of(figures: tuple[float, ...]) -> Residuals: ...
    def error(self, eps_abs: float, eps_rel: float) -> float: ...

def over_tolerance(residual: Any, scale: Any, eps_abs: float, eps_rel: float) -> Any: ...
def data_error(eps_rel: float) -> float: ...
def measure(problem: Problem, point: Point, eps_rel: float = 0.0) -> Residuals: ...
