from collections.abc import Callable

from sparseqp.linalg.forms.form import Form
from sparseqp.linalg.modifiable.factor import ModifiableFactor
from sparseqp.model.arrays import Mask, Matrix, Vector

class WorkingSystem:
    P: Matrix
    A: Matrix
    form: Form
    factorizations: int
    updates: int
    downdates: int
    spent: float
    solve_cost: float
    factor_cost: float
    may_modify: bool
    def __init__(
        self,
        P: Matrix,
        A: Matrix,
        form: Form,
        make_modifiable: Callable[[], ModifiableFactor] | None,
        factor_entries: float = 0,
    ) -> None: ...
    @property
    def can_modify(self) -> bool: ...
    @property
    def counts(self) -> tuple[int, int, int]: ...
    def forget(self) -> None: ...
    def select(self, members: Mask) -> None: ...
    def times(self, stacked: Vector) -> Vector: ...
    def step(self, rhs: Vector) -> Vector: ...
    def solve(self, rhs: Vector, accuracy: float = 1e-14) -> tuple[Vector, float]: ...
