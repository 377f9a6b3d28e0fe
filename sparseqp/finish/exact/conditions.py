"""The optimality conditions of a problem, in rational numbers."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from sparseqp.finish.exact.arithmetic import Column, Rational, combine, rational
from sparseqp.finish.exact.reading import as_fraction
from sparseqp.model.clock import check_clock
from sparseqp.model.problem import Problem


class Conditions:
    """The KKT conditions on the values ``(x, r, z, y)``: activities first, then their multipliers.

    The equations are ``Px + A'y + z + q = 0`` and ``Ax - r = 0``. Each activity is within its
    limits, and its multiplier is negative only at the lower one and positive only at the upper.

    Attributes
    ----------
    size : int
        The number of activities, of multipliers and of equations.
    columns : list of dict
        The coefficients of each value in the equations.
    lower, upper : list
        The limits of the activities, with None for no limit.
    """

    def __init__(self, problem: Problem) -> None:
        read = cache(lambda value: rational(as_fraction(value)))
        self.n, self.size = n, size = problem.n, problem.n + problem.m
        self.matrix = sp.block_array([[problem.P, problem.A.T], [problem.A, None]], format="csc")
        full = []
        for first, end in pairwise(self.matrix.indptr):
            check_clock()
            rows, entries = self.matrix.indices[first:end], self.matrix.data[first:end]
            full.append(dict(zip(rows.tolist(), map(read, entries), strict=True)))
        unit = [{k: rational(1 if k < n else -1)} for k in range(size)]
        self.columns: list[Column] = full[:n] + unit[n:] + unit[:n] + full[n:]
        self._q, self._offset = [read(cost) for cost in problem.q], read(problem.offset)
        self.lower, self.upper = (
            [read(limit) if np.isfinite(limit) else None for limit in np.concatenate(side)]
            for side in ((problem.lb, problem.l), (problem.ub, problem.u))
        )

    def partner(self, v: int) -> int:
        """An activity's multiplier, or a multiplier's activity."""
        return (v + self.size) % (2 * self.size)

    def is_unit(self, v: int) -> bool:
        """Whether a value is an r or a z, which appears in one equation only."""
        return self.n <= v < self.n + self.size

    def interval(self, v: int, values: Sequence[Rational]) -> tuple[Rational, Rational]:
        """The ends between which a value may be while its partner stays; None is no end."""
        k, partner = v % self.size, values[self.partner(v)]
        lower, upper = self.lower[k], self.upper[k]
        if v >= self.size:
            return None if partner == lower else 0, None if partner == upper else 0
        return (values[v], values[v]) if partner else (lower, upper)

    def residual(self, values: Sequence[Rational]) -> list[Rational]:
        residual = combine(self.columns, values, self.size)
        for j, cost in enumerate(self._q):
            residual[j] += cost
        return residual

    def hold_at(self, values: Sequence[Rational]) -> bool:
        activities, multipliers = values[: self.size], values[self.size :]
        for at, multiplier, lower, upper in zip(
            activities, multipliers, self.lower, self.upper, strict=True
        ):
            if (lower is not None and at < lower) or (upper is not None and at > upper):
                return False
            if multiplier and at != (lower if multiplier < 0 else upper):
                return False
        return not any(self.residual(values))

    def objective(self, x: Sequence[Rational]) -> Rational:
        curved = combine(self.columns[: self.n], x, self.size)
        terms = (x[j] * (curved[j] / 2 + cost) for j, cost in enumerate(self._q))
        return sum(terms, self._offset)
