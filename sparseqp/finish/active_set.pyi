import numpy as np
from numpy.typing import NDArray

from sparseqp.linalg.modifiable import WorkingSystem
from sparseqp.model.arrays import Vector
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point

class ActiveSet:
    system: WorkingSystem
    units: tuple[Vector, Vector] | None
    rounds: int
    mistakes: int
    has_moved: bool
    def __init__(
        self, system: WorkingSystem, units: tuple[Vector, Vector] | None = None
    ) -> None: ...
    @property
    def sides(self) -> NDArray[np.int8]: ...
    def load(self, problem: Problem) -> bool: ...
    def guess(self, point: Point, earlier: Point | None = None) -> None: ...
    def settle(self, budget: float) -> bool: ...
    def solution(self) -> Point: ...
