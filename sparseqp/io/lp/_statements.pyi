from sparseqp.io.contents import Bounds
from sparseqp.io.words import Source, Words
from sparseqp.model.arrays import Matrix, Vector

class Statements:
    labelled: list[int]
    factors: list[int]
    products: list[float]
    columns: Words
    labels: Words
    q: Vector
    l: Vector
    u: Vector
    bounds: Bounds
    constant: float
    sign: int
    def __init__(self, source: Source) -> None: ...
    def join(self, pairs: list[int]) -> list[int]: ...
    def matrix(self) -> Matrix: ...
