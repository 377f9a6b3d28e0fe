from collections.abc import Iterator

from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.kernel import Accuracy
from sparseqp.model.arrays import Indices, Matrix, Vector

class NewtonSystem:
    P: Matrix
    A: Matrix
    form: Form
    factorizations: int
    solves: int
    updates: int
    downdates: int
    cut_short: bool

    def __init__(self, P: Matrix, A: Matrix, forms: Iterator[Form]) -> None: ...
    def reset(self) -> None: ...
    def load(self, P: Matrix, A: Matrix) -> None: ...
    def times(self, stacked: Vector) -> Vector: ...
    def factor(
        self, diagonal: Vector, regularisation: tuple[float, float] | None = None
    ) -> None: ...
    def update_diagonal(self, changed: Indices, values: Vector) -> bool: ...
    def solve(
        self, rhs: Vector, tolerance: Accuracy | None = None, insist: bool = True
    ) -> Vector: ...
