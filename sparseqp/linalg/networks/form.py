"""Eliminate each network by its own Laplacian, which leaves a system in the side rows.

With N the node rows, C the side rows and theta the inverse of ``P + diag(h)``, that system is

    S = W + C theta C' - C theta N' inverse(N theta N' + W) N theta C'.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.linalg.forms.form import Accuracy, Form
from sparseqp.linalg.networks.blocks import Blocks
from sparseqp.linalg.networks.costs import BlockCosts
from sparseqp.linalg.networks.laplacians import Laplacians
from sparseqp.linalg.networks.preconditioner import SchurPreconditioner
from sparseqp.model.arrays import Matrix, Vector, largest

ROUNDING = 1e-15  # of the diagonal of C theta C', which is added so that S stays positive definite
ROUGHEST, FINEST = 0.1, 1e-10  # relative residuals of CG, whatever is asked for
MARGIN = 0.9  # the part of the tolerance that CG may use up
DIRECTIONS = 120  # that are kept for the later solves with one S
PATIENCE, MOST_STEPS = (
    30,
    600,
)  # in one solve: between calls for a better preconditioner, and in all
CORRECTORS_PAY = 12.0  # as an `effort`: with CG, two centrality correctors save the most time


class BlockAngular(Form):
    """Solves with S by conjugate gradients, or by a dense factor of it where that is cheap."""

    def __init__(
        self, P: Matrix, A: Matrix, blocks: Blocks, costs: BlockCosts, linear_solver: str
    ) -> None:
        iterative = linear_solver == "iterative"
        self._blocks, self.direct = blocks, costs.prefers_whole and not iterative
        self._laplacians = Laplacians(blocks, "auto" if iterative else linear_solver)
        self.preconditioner = SchurPreconditioner(blocks, self._laplacians, costs, self.direct)
        schur = "a dense Schur complement" if self.direct else "a Schur complement by CG"
        self.name = f"Laplacians by {self._laplacians.name}, and {schur}"
        whole = (costs.laplacians + costs.whole) / costs.solve
        self.effort = whole if self.direct else CORRECTORS_PAY
        self._n, sides = A.shape[1], len(blocks.side_rows)
        self._sides = self._n + blocks.side_rows
        self._directions, self._images = np.empty((2, DIRECTIONS * (not self.direct), sides))
        self.load(P, A)

    def load(self, P: Matrix, A: Matrix) -> None:
        blocks, by_rows = self._blocks, self.preconditioner.by_rows
        self._hessian = P.diagonal()
        self._laplacians.load(A)
        self.preconditioner.forget()
        start = np.searchsorted(blocks.link_row[by_rows], np.arange(len(self._sides) + 1))
        links = A.data[blocks.link_source[by_rows]], blocks.column[blocks.link_arc[by_rows]]
        self._C = C = sp.csr_array((*links, start.astype(np.int32)), (len(self._sides), self._n))
        self._Ct = C.T.tocsr()

    def factor(self, diagonal: Vector) -> None:
        weights, C = diagonal.copy(), self._C
        theta = weights[: self._n] = 1 / (self._hessian + diagonal[: self._n])
        self._laplacians.factor(weights)
        of_links = theta[C.indices]
        self._products = sp.csr_array((C.data * of_links, C.indices, C.indptr), C.shape) @ self._Ct
        self._w = diagonal[self._sides] + ROUNDING * self._products.diagonal()
        weighted = sp.csr_array((C.data * np.sqrt(of_links), C.indices, C.indptr), C.shape)
        self.preconditioner.prepare(weighted, self._w)
        self._kept = 0

    def solve(self, rhs: Vector) -> Vector:
        return self.solve_within(rhs, Accuracy(0.0, 0.0))

    def solve_within(self, rhs: Vector, tolerance: Accuracy) -> Vector:
        """The residual of S is that of the side rows of K, and the other rows have none."""
        excess = self._laplacians.loads(rhs) - rhs[self._sides]
        if self.direct:
            return self._laplacians.complete(self.preconditioner(excess), rhs)
        size = largest(excess)
        goal = min(max(MARGIN * tolerance.primal, FINEST * size), ROUGHEST * size)
        return self._laplacians.complete(self._conjugate_gradients(excess, goal), rhs)

    def _conjugate_gradients(self, rhs: Vector, goal: float) -> Vector:
        """Each direction is conjugate to those of the earlier solves with this S too.

        The solves of one iteration are slow in the same few directions, which only the first finds.
        """
        directions, images, preconditioner = self._directions, self._images, self.preconditioner
        preconditioner.solves += 1
        lengths = directions[: self._kept] @ rhs
        solution, residual = (
            lengths @ directions[: self._kept],
            rhs - lengths @ images[: self._kept],
        )
        self.exhausted = False
        for step in range(1, MOST_STEPS):
            if not largest(residual) > goal:
                return solution
            if not step % PATIENCE and preconditioner.sharpen():
                self._kept = 0
            preconditioner.steps += 1
            direction = preconditioner(residual)
            direction -= (images[: self._kept] @ direction) @ directions[: self._kept]
            image = self._products @ direction + self._w * direction
            image += self._laplacians.relief(direction)
            if not 0 < (curvature := direction @ image) < np.inf:  # rounding has taken over
                return solution
            last = min(self._kept, DIRECTIONS - 1)
            directions[last], images[last] = direction / curvature**0.5, image / curvature**0.5
            self._kept, length = last + 1, direction @ residual / curvature
            solution += length * direction
            residual -= length * image
        self.exhausted = True
        return solution
