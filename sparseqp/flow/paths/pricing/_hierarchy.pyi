from sparseqp.model.arrays import Indices, Vector

def filled(first: Indices, below: Indices) -> tuple[Indices, Indices]: ...
def add_shortcuts(first: Indices, above: Indices, rise: Vector, fall: Vector) -> None: ...

class Sweeper:
    def __init__(
        self,
        first: Indices,
        above: Indices,
        first_in: Indices,
        tail: Indices,
        rise: Vector,
        fall: Vector,
        length: Vector,
    ) -> None: ...
    def run(
        self, origin: Indices, destination: Indices, known: Vector, reach: float
    ) -> tuple[Vector, Indices, Indices]: ...
