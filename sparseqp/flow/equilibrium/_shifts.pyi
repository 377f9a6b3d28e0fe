from sparseqp.model.arrays import Indices, Vector

def signatures(start: Indices, arcs: memoryview, tag: Indices) -> Indices: ...
def sides(
    start: Indices, arcs: memoryview, pairs: Indices, n_arcs: int
) -> tuple[Indices, Indices]: ...

class Shifter:
    def __init__(
        self,
        curves: tuple[Vector, Vector, Vector, Vector],
        load: Vector,
        flow: Vector,
        first_arc: Indices,
        arcs: Indices,
        first_pair: Indices,
        pairs: Indices,
    ) -> None: ...
    def sweep(self, repeats: int) -> None: ...
    def load(self) -> Vector: ...
    def excess(self) -> float: ...
