"""K factored whole."""

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.factor import make_factor
from sparseqp.linalg.forms import _assembly
from sparseqp.linalg.forms.form import Form
from sparseqp.model.arrays import Matrix, Vector


class Augmented(Form):
    """LDL' of the quasi-definite K. It suits any P and A, dense rows and columns included."""

    direct = True

    def __init__(self, P: Matrix, A: Matrix, analysis: Analysis, linear_solver: str) -> None:
        self._n = A.shape[1]
        self._factor = make_factor(analysis, self._n, linear_solver)
        self._start = analysis.start
        self.name = f"augmented system, {self._factor.name}, {analysis.ordering} order"
        self.load(P, A)

    def load(self, P: Matrix, A: Matrix) -> None:
        self._values = _assembly.augmented_triangle(P, A)[2]
        self._own_diagonal = self._values[self._start[:-1]]

    def factor(self, diagonal: Vector) -> None:
        _assembly.write_diagonal(self._start, self._values, self._own_diagonal, diagonal, self._n)
        self._factor.factor(self._values)

    def solve(self, rhs: Vector) -> Vector:
        return self._factor.solve(rhs)
