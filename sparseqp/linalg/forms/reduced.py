"""K with one diagonal block eliminated, which leaves a positive definite matrix."""

from abc import abstractmethod

import numpy as np

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.factor import make_factor
from sparseqp.linalg.forms._assembly import diagonal_and_sums
from sparseqp.linalg.forms._reduced import CondensedKernel, NormalKernel, Product, ReducedKernel
from sparseqp.linalg.forms.form import Form
from sparseqp.model.arrays import Matrix, Vector, zeros


class Reduced(Form):
    """The common part: a factor of ``C + diag(d) + B diag(weights) B'``."""

    title: str
    arithmetic = ReducedKernel
    direct = True

    def __init__(
        self, P: Matrix, A: Matrix, product: Product, analysis: Analysis, linear_solver: str
    ) -> None:
        self._n = A.shape[1]
        self._product = product
        self._factor = make_factor(analysis, len(analysis.order), linear_solver)
        self._kernel = self.arithmetic(product, self._factor)
        self.kernel = self._kernel if type(self).factor is Reduced.factor else None
        self.name = f"{self.title}, {self._factor.name}, {analysis.ordering} order"
        self.load(P, A)

    @staticmethod
    @abstractmethod
    def product(P: Matrix, A: Matrix) -> Product:
        """The pattern of the reduced matrix."""

    def factor(self, diagonal: Vector) -> None:
        self._kernel.factor(diagonal)

    def solve(self, rhs: Vector) -> Vector:
        return self._kernel.solve(rhs)


class Normal(Reduced):
    """The normal equations ``A inverse(H) A' + W`` in dy, for a diagonal ``H = P + diag(h)``."""

    title = "normal equations"
    arithmetic = NormalKernel

    @staticmethod
    def product(P: Matrix, A: Matrix) -> Product:
        return Product(A, zeros(A.shape[0], A.shape[0]))

    def load(self, P: Matrix, A: Matrix) -> None:
        self._product.load(A.data, np.empty(0))
        self._kernel.hessian[:] = diagonal_and_sums(P, np.ones(self._n))[0]


class Condensed(Reduced):
    """The condensed system ``P + diag(h) + A' inverse(W) A`` in dx."""

    title = "condensed system"
    arithmetic = CondensedKernel

    @staticmethod
    def product(P: Matrix, A: Matrix) -> Product:
        return Product(A.T.tocsc(), P)

    def load(self, P: Matrix, A: Matrix) -> None:
        self._product.load(A.tocsr().data, P.data)
