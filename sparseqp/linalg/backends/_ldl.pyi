from sparseqp.model.arrays import Indices, Vector

class SupernodalLDL:
    deficit: float
    def __init__(
        self,
        start: Indices,
        index: Indices,
        order: Indices,
        parent: Indices,
        counts: Indices,
        positive: int,
    ) -> None: ...
    def factor(self, entries: Vector) -> int: ...
    def solve(self, rhs: Vector) -> Vector: ...
