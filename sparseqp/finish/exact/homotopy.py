"""Remove the residual of a nearly optimal point by complementary pivoting in exact arithmetic.

The point solves the problem whose equations are shifted by t times its own residual, for t = 1. The
solutions for falling t form a piecewise linear path, as in Lemke's method, and a convex problem
never turns it back. When the floats found the right active set it is one straight piece; where
degeneracy or rounding hid that set, each mistake costs about one pivot.
"""

from random import Random

from sparseqp.finish.exact.arithmetic import (
    NoExactAnswer,
    Rational,
    combine,
    common_denominator,
    rational,
    solve,
)
from sparseqp.finish.exact.conditions import Conditions
from sparseqp.model.clock import check_clock


class Homotopy:
    """A point on that path: the values and, last, t."""

    def __init__(self, conditions: Conditions, values: list[Rational]) -> None:
        self._conditions = conditions
        residual = conditions.residual(values)
        scale = common_denominator(residual)  # a column of whole numbers keeps the solves short
        shift = {row: -scale * entry for row, entry in enumerate(residual) if entry}
        self._columns = [*conditions.columns, shift]
        self._values = [*values, rational(1 if shift else 0) / scale]
        self._t = len(values)
        self._ties = Random(0)  # a fixed rule for ties could cycle

    def follow(self, basis: list[int]) -> list[Rational]:
        """The values at t = 0. Raises ZeroDivisionError if the first basis is singular."""
        values, driver, sign = self._values, self._t, -1
        while values[self._t]:
            check_clock()
            rates = self._rates(basis, driver, sign)
            blocker, step = self._blocker(rates)
            for v, rate in rates.items():
                values[v] += step * rate
            if blocker != driver:
                basis[basis.index(blocker)] = driver
            # At a corner of its pair's graph one value stops, and the other goes on the same way.
            driver, sign = self._conditions.partner(blocker), 1 if rates[blocker] > 0 else -1
        return values[: self._t]

    def _rates(self, basis: list[int], driver: int, sign: int) -> dict[int, Rational]:
        """How the values that move must do so to keep the equations, as the driver moves by one."""
        conditions, columns, size = self._conditions, self._columns, self._conditions.size
        units = {v % size: v for v in basis if conditions.is_unit(v)}
        core = [v for v in basis if not conditions.is_unit(v)]
        rows = {row: place for place, row in enumerate(r for r in range(size) if r not in units)}
        *matrix, entering = (
            {rows[row]: entry for row, entry in columns[v].items() if row in rows}
            for v in (*core, driver)
        )
        weights = solve(matrix, entering)
        rates = {v: -sign * weight for v, weight in zip(core, weights, strict=True)}
        rates[driver] = rational(sign)
        rest = [{row: entry for row, entry in columns[v].items() if row in units} for v in rates]
        left = combine(rest, list(rates.values()), size)
        rates |= {v: -left[row] / columns[v][row] for row, v in units.items()}
        return {v: rate for v, rate in rates.items() if rate}

    def _blocker(self, rates: dict[int, Rational]) -> tuple[int, Rational]:
        """The value that first reaches an end, and the step that takes it there."""
        steps = {}
        for v, rate in rates.items():
            ends = (0, None) if v == self._t else self._conditions.interval(v, self._values)
            if (end := ends[1] if rate > 0 else ends[0]) is not None:
                steps[v] = (end - self._values[v]) / rate
        if not steps:
            raise NoExactAnswer(
                "read as fractions, the data have no optimum: the problem is infeasible "
                "or unbounded, by less than the tolerance"
            )
        step = min(steps.values())
        first = [v for v in steps if steps[v] == step]
        return self._t if self._t in first else self._ties.choice(first), step
