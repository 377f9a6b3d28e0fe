from sparseqp.model.arrays import Indices, Mask, Vector

class Dijkstra:
    def __init__(self, first: Indices, tail: Indices, head: Indices, is_zone: Mask) -> None: ...
    def run(
        self, length: Vector, origin: Indices, destination: Indices, known: Vector, reach: float
    ) -> tuple[Vector, Indices, Indices]: ...
