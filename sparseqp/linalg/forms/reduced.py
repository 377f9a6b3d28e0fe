"""K with one diagonal block eliminated, which leaves a positive definite matrix."""

from abc import abstractmethod

import numpy as np

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.factor import make_factor
from sparseqp.linalg.errors import FactorizationError
from sparseqp.linalg.forms._assembly import Product, diagonal_and_sums
from sparseqp.linalg.forms.form import Form
from sparseqp.model.arrays import Matrix, Vector, zeros

# The diagonal is raised by these fractions of itself, in turn, until a factor exists.
BOOSTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8)


class Reduced(Form):
    """The common part: a factor of ``C + diag(d) + B diag(weights) B'``."""

    title: str
    direct = True

    def __init__(
        self, P: Matrix, A: Matrix, product: Product, analysis: Analysis, linear_solver: str
    ) -> None:
        self._n = A.shape[1]
        self._product = product
        self._values = np.empty(len(product.index))
        self._factor = make_factor(analysis, len(analysis.order), linear_solver)
        self._boosts = list(BOOSTS)
        self.name = f"{self.title}, {self._factor.name}, {analysis.ordering} order"
        self.load(P, A)

    @staticmethod
    @abstractmethod
    def product(P: Matrix, A: Matrix) -> Product:
        """The pattern of the reduced matrix."""

    def _factor_product(self, d: Vector, weights: Vector) -> None:
        self._product.fill(d, weights, self._values)
        while True:
            if self._boosts[0]:
                self._values[self._product.start[:-1]] *= 1 + self._boosts[0]
            try:
                return self._factor.factor(self._values)
            except FactorizationError:
                if len(self._boosts) == 1:
                    self._boosts = list(BOOSTS)
                    raise
                del self._boosts[0]


class Normal(Reduced):
    """The normal equations ``A inverse(H) A' + W`` in dy, for a diagonal ``H = P + diag(h)``."""

    title = "normal equations"

    @staticmethod
    def product(P: Matrix, A: Matrix) -> Product:
        return Product(A, zeros(A.shape[0], A.shape[0]))

    def load(self, P: Matrix, A: Matrix) -> None:
        self._product.load(A.data, np.empty(0))
        self._hessian = diagonal_and_sums(P, np.ones(self._n))[0]

    def factor(self, diagonal: Vector) -> None:
        self._factor_product(diagonal[self._n :], 1 / (self._hessian + diagonal[: self._n]))

    def solve(self, rhs: Vector) -> Vector:
        top, bottom = rhs[: self._n], rhs[self._n :]
        dy = self._factor.solve(self._product.push(top) - bottom)
        return np.concatenate([self._product.pull(top, dy), dy])


class Condensed(Reduced):
    """The condensed system ``P + diag(h) + A' inverse(W) A`` in dx."""

    title = "condensed system"

    @staticmethod
    def product(P: Matrix, A: Matrix) -> Product:
        return Product(A.T.tocsc(), P)

    def load(self, P: Matrix, A: Matrix) -> None:
        self._product.load(A.tocsr().data, P.data)

    def factor(self, diagonal: Vector) -> None:
        self._factor_product(diagonal[: self._n], 1 / diagonal[self._n :])

    def solve(self, rhs: Vector) -> Vector:
        top, bottom = rhs[: self._n], rhs[self._n :]
        dx = self._factor.solve(top + self._product.push(bottom))
        return np.concatenate([dx, -self._product.pull(bottom, dx)])
