"""K factored whole."""

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.factor import make_factor
from sparseqp.linalg.forms import _assembly
from sparseqp.linalg.forms.form import Form
from sparseqp.model.arrays import Matrix, Vector


class Augmented(Form):
    """LDL' of the quasi-definite K. It suits any P and A, dense rows and columns included."""

    direct = True

    def __init__(
        self,
        P: Matrix,
        A: Matrix,
        analysis: Analysis,
        linear_solver: str,
        values: Vector | None = None,
    ) -> None:
        """``values`` are those of the analysed triangle, if they are at hand."""
        self._n = len(A.indptr) - 1
        self._factor = make_factor(analysis, self._n, linear_solver)
        self.kernel = self._kernel = _assembly.AugmentedKernel(
            analysis.start, self._n, self._factor
        )
        self.ldl, self.nonzeros = self._factor.kernel, analysis.nonzeros
        self.name = f"augmented system, {self._factor.name}, {analysis.ordering} order"
        self._kernel.load(_assembly.augmented_triangle(P, A)[2] if values is None else values)

    def load(self, P: Matrix, A: Matrix) -> None:
        self._kernel.load(_assembly.augmented_triangle(P, A)[2])

    def factor(self, diagonal: Vector) -> None:
        self._kernel.factor(diagonal)

    def solve(self, rhs: Vector) -> Vector:
        return self._kernel.solve(rhs)
