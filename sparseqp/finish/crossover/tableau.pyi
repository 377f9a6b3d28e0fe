from sparseqp.linalg.lu.factor import BasisFactor
from sparseqp.model.arrays import Indices, Matrix, Vector

class Tableau:
    factor: BasisFactor
    def __init__(
        self,
        A: Matrix,
        cost: Vector,
        limits: tuple[Vector, Vector],
        tolerances: Vector,
        x: Vector,
        d: Vector,
        candidates: Indices,
        least: float,
        budget: float,
        updates: bool,
    ) -> None: ...
    def basic(self) -> Indices: ...
    def recompute_primal(self) -> None: ...
    def recompute_dual(self) -> None: ...
