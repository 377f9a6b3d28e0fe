"""The two interfaces of scikit-sparse behind one, and a check that the installed one works."""

import warnings
from collections.abc import Callable
from math import dist
from types import ModuleType

import numpy as np

from sparseqp.model.arrays import Indices, Matrix, Vector, csc


class Version04:
    """CHOLMOD's factor of a lower triangle: LL' if the mode is supernodal, LDL' if simplicial."""

    def __init__(self, module: ModuleType, matrix: Matrix, mode: str, ordering: str) -> None:
        long = matrix.indices.dtype == np.int64
        self._factor = module.analyze(matrix, mode=mode, ordering_method=ordering, use_long=long)

    def order(self) -> Indices:
        return self._factor.P()

    def factor(self, matrix: Matrix) -> None:
        self._factor.cholesky_inplace(matrix)

    def modify(self, columns: Matrix, subtract: bool) -> None:
        self._factor.update_inplace(columns, subtract=subtract)

    def pivots(self) -> Vector:
        return self._factor.D()

    def solve(self, rhs: Vector) -> Vector:
        return self._factor.solve_A(rhs)


class Version05:
    def __init__(self, module: ModuleType, matrix: Matrix, mode: str, ordering: str) -> None:
        self._module, self._supernodal, self._size = module, mode == "supernodal", matrix.shape[0]
        self._factor = self._symbolic = module.CholeskyFactor(
            matrix, lower=True, order=ordering, supernodal_mode=mode
        )

    def order(self) -> Indices:
        return self._symbolic.get_perm()

    def factor(self, matrix: Matrix) -> None:
        # Factorizing leaves a factor simplicial for good, so a supernodal one starts afresh.
        if self._supernodal:
            self._factor = self._symbolic.copy()
        self._factor.factorize(matrix, ldl=not self._supernodal)
        if not self._factor.rcond > 0:
            raise self._module.CholmodNotPositiveDefiniteError("a pivot is zero or not finite")
        # Newton systems are ill-conditioned by design. The filter covers this module's calls only.
        warnings.filterwarnings("ignore", category=self._module.CholmodWarning, module=__name__)

    def modify(self, columns: Matrix, subtract: bool) -> None:
        (self._factor.downdate if subtract else self._factor.update)(columns)

    def pivots(self) -> Vector:
        # The attribute D would copy the whole factor.
        return 1 / self._factor.solve(np.ones(self._size), system="D")

    def solve(self, rhs: Vector) -> Vector:
        return self._factor.solve(rhs)


Handle = Version04 | Version05


def self_check(analyse: Callable[[Matrix, str, str], Handle]) -> None:
    """Factor, modify and solve with matrices of order 2, and raise unless all comes out right."""

    def expect(what: str, found: Vector, *wanted: float) -> None:
        if found.shape != (2,) or not dist(found.tolist(), wanted) < 1e-12:
            raise ArithmeticError(f"{what} gave {found}, not {list(wanted)}")

    start, index = np.array([0, 2, 3], np.int32), np.array([0, 1, 1], np.int32)
    matrix = csc(np.array([4.0, 2.0, 3.0]), index, start, (2, 2))
    definite, indefinite = (
        analyse(matrix, mode, "natural") for mode in ("supernodal", "simplicial")
    )
    definite.factor(matrix)
    expect("LL'", definite.solve(np.array([8.0, 8.0])), 1, 2)
    matrix.data[2] = -3.0
    indefinite.factor(matrix)
    expect("LDL'", indefinite.pivots(), 4, -4)
    matrix.data[:] = 0.0, 1.0, 0.0
    indefinite.modify(matrix, subtract=True)
    expect("a downdate", indefinite.solve(np.array([8.0, -6.0])), 1, 2)
