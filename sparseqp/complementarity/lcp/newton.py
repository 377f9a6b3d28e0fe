"""The Newton equations of an LCP, and its embedding in one that has a central starting point."""

import warnings

import numpy as np

from sparseqp.complementarity.lcp.problem import CURE, Lcp
from sparseqp.complementarity.tolerance import SUM_ERROR
from sparseqp.linalg import Accuracy, FactorizationError, SystemPool
from sparseqp.linalg.unsymmetric import UnsymmetricSystem
from sparseqp.model.arrays import Mask, Matrix, Vector, largest, zeros
from sparseqp.model.clock import check_clock
from sparseqp.model.errors import InputError
from sparseqp.model.settings import Settings

INEXACTNESS = 1e-2  # a direction's residual, as a share of the smallest w
LOOSE, PINNED = 1e-11, 1e20  # the ratios w / x that let an x move freely, and that hold it at 0
CRAMPED = 1e-3  # the bound on the embedding is active once its slack has fallen this far behind t


class SymmetricSystem:
    """``M + diag(d)`` for a symmetric M: the Newton matrix of a QP that has bounds only."""

    def __init__(self, M: Matrix, settings: Settings) -> None:
        self._system = SystemPool().system(M, zeros(0, M.shape[0]), settings)
        self.factor = self._system.factor

    @property
    def name(self) -> str:
        return self._system.form.name

    def solve(self, rhs: Vector, tolerance: float) -> Vector:
        return self._system.solve(rhs, Accuracy(tolerance, tolerance))


class Equations:
    """Solves ``M dx + N dw = residual`` with ``w dx + x dw = change``, for a given w / x."""

    def __init__(self, lcp: Lcp, settings: Settings) -> None:
        self.lcp = lcp
        self.system = (
            SymmetricSystem(lcp.M, settings)
            if lcp.standard and (lcp.M - lcp.M.T).count_nonzero() == 0
            else UnsymmetricSystem(lcp.M, lcp.N, settings)
        )
        chosen = settings.linear_solver
        if chosen in ("cholmod", "embedded") and isinstance(self.system, UnsymmetricSystem):
            warnings.warn(f"{chosen} needs a symmetric M, so sparse LU is used", stacklevel=2)

    def factor(self, ratio: Vector) -> None:
        check_clock()
        self._ratio = ratio
        self.system.factor(ratio)

    def solve(self, residual: Vector, shift: Vector, tolerance: float) -> tuple[Vector, Vector]:
        """The steps dx and dw, where ``shift`` is ``change / x``."""
        rhs = residual - self.lcp.N @ shift
        dx = self.system.solve(rhs, max(tolerance, SUM_ERROR * largest(rhs), 1e-300))
        return dx, shift - self._ratio * dx

    def basic_solution(
        self, x: Vector, w: Vector, positive: Mask, h: Vector
    ) -> tuple[Vector, Vector]:
        """The solution of ``Mx + Nw = h`` near (x, w), with w = 0 where ``positive``, or x = 0."""
        x, w = x * positive, w * ~positive
        self.factor(np.where(positive, LOOSE, PINNED))
        for _ in range(3):  # later passes remove what LOOSE, and the large rows' rounding, leave
            residual = h - self.lcp.M @ x - self.lcp.N @ w
            allowed = SUM_ERROR * self.lcp.terms(x, w)
            if not (unmet := np.abs(residual) > allowed).any():
                break
            dx, dw = self.solve(residual * unmet, np.zeros(len(x)), allowed[unmet].min())
            x, w = (x + dx) * positive, (w + dw) * ~positive
        return x, w

    def opposite_solution(self, h: Vector, tolerance: float) -> tuple[Vector, Vector]:
        """The solution of ``Mx + Nw = h`` with w = -x."""
        self.factor(np.ones(len(h)))
        return self.solve(h, np.zeros(len(h)), tolerance)

    def check_regular(self) -> None:
        """Refuse a horizontal problem whose equations leave more than n degrees of freedom."""
        n = len(self.lcp.h)
        probe = np.random.default_rng(0).standard_normal(n)
        try:
            dx, dw = self.opposite_solution(probe, 1e-8)
        except FactorizationError:
            dx = dw = np.zeros(n)
        if not largest(self.lcp.M @ dx + self.lcp.N @ dw - probe) < 1e-3 or largest(dx) > 1e13:
            raise InputError(
                f"M and N are not a monotone pair: M - N is singular, as when one equation "
                f"follows from the others; {CURE}"
            )


class Embedding:
    """The LCP with one more pair (t, s), for which a start of a given size is exactly central.

    The equations become ``Mx + Nw + rt = h``, and s is the slack of a bound on x and w. If some
    solution lies within that bound, then t goes to 0. A state is ``(x, t, w, s)``.
    """

    def __init__(self, equations: Equations, size: float) -> None:
        self._equations, lcp = equations, equations.lcp
        self._n = n = len(lcp.h)
        x = np.full(n, size)
        w = np.full(n, 10 * max(1.0, largest(lcp.M @ x), largest(lcp.h)))
        self._r = lcp.residual(x, w)
        self.start = np.concatenate([x, [1.0], w, [size * w[0]]])
        # Any (u, v) with Mu + Nv = -r gives a monotone bound: ds = u'v dt - v'dx - u'dw.
        if lcp.standard:
            self._u, self._v = np.zeros(n), self._r
        else:
            on_x, on_w = equations.opposite_solution(lcp.h, 1e-10)
            self._u, self._v = x - on_x, w - on_w

    def pairs(self, state: Vector) -> tuple[Vector, Vector]:
        return state[: self._n], state[self._n + 1 : -1]

    def artificial(self, state: Vector) -> float:
        return float(state[self._n])

    def is_cramped(self, state: Vector) -> bool:
        """Whether the bound is holding the iterates back from any solution."""
        return bool(state[-1] < CRAMPED * self.start[-1] * self.artificial(state))

    def directions(self, state: Vector) -> tuple[Vector, Vector]:
        """The Newton and centering steps. The former also mends any drift in the equations."""
        equations, zero = self._equations, np.zeros(self._n)
        (x, w), t, s = self.pairs(state), self.artificial(state), state[-1]
        mu = (x @ w + t * s) / (self._n + 1)
        tolerance = INEXACTNESS * mu / max(largest(x), largest(w), 1.0)
        equations.factor(w / x)
        x_per_t, w_per_t = equations.solve(-self._r, zero, tolerance / t)
        s_per_t = self._u @ self._v - self._v @ x_per_t - self._u @ w_per_t

        def direction(residual: Vector, shift: Vector, change: float) -> Vector:
            dx, dw = equations.solve(residual, shift, tolerance)
            dt = (change + t * (self._v @ dx + self._u @ dw)) / (s + t * s_per_t)
            ds = (change - s * dt) / t
            return np.concatenate([dx + dt * x_per_t, [dt], dw + dt * w_per_t, [ds]])

        residual = equations.lcp.residual(x, w) - t * self._r
        return direction(residual, -w, -t * s), direction(zero, mu / x, mu)
