from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.problem import Problem

class Direction:
    primal_step: float
    dual_step: float
    def __init__(self, sides: int) -> None: ...

class Iterate:
    sides: int
    owner: Indices
    sign: Vector
    limit: Vector
    slack: Vector
    price: Vector
    activity: Vector
    multiplier: Vector
    diagonal: Vector
    mu: float
    primal_residual: float
    dual_residual: float
    primal_size: float
    dual_size: float
    def __init__(self, problem: Problem) -> None: ...
    def evaluate(self) -> None: ...
    def point(self) -> tuple[Vector, Vector, Vector]: ...
    def aim_at_zero(self, new: Direction) -> None: ...
    def aim_at_centre(
        self, new: Direction, predictor: Direction, target: float, weight: float
    ) -> None: ...
    def aim_at_outliers(
        self,
        new: Direction,
        old: Direction,
        primal_step: float,
        dual_step: float,
        low: float,
        high: float,
    ) -> None: ...
    def right_side(self, new: Direction) -> Vector: ...
    def complete(self, new: Direction, solution: Vector) -> None: ...
    def mu_after(self, direction: Direction, primal_step: float, dual_step: float) -> float: ...
    def damped_steps(
        self, d: Direction, share: float, least: float, most: float
    ) -> tuple[float, float]: ...
    def curvature(self, direction: Direction) -> float: ...
    def move(self, direction: Direction, primal_step: float, dual_step: float) -> None: ...
