from sparseqp.model.arrays import Indices, Vector

LANES: int

class Laplacians:
    def __init__(self, start: Indices, row: Indices, invertible: bool) -> None: ...
    def factor(self, values: Vector) -> None: ...
    def inverse_diagonal(self) -> Vector: ...
    def subtract(
        self,
        schur: Vector,
        place: Indices,
        tail: Indices,
        head: Indices,
        at_tail: Vector,
        at_head: Vector,
        solved: int,
    ) -> None: ...
