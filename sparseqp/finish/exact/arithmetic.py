"""Rational numbers and linear systems of them, on FLINT if it is installed."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from math import lcm
from typing import Any, TypeAlias

try:
    import flint
except ImportError:
    flint = None

Rational: TypeAlias = Any  # flint.fmpq, or else fractions.Fraction
Column: TypeAlias = dict[int, Rational]  # the nonzero entries, by row


class NoExactAnswer(Exception):
    """Says why there is no exact solution to give."""


def has_flint() -> bool:
    return flint is not None


def rational(value: Fraction | int) -> Rational:
    return flint.fmpq(value.numerator, value.denominator) if flint else Fraction(value)


def fraction(value: Rational) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def common_denominator(values: Iterable[Rational]) -> int:
    return lcm(*{int(value.denominator) for value in values})


def combine(columns: Sequence[Column], weights: Sequence[Rational], size: int) -> list[Rational]:
    """The weighted sum of some columns. Whole weights spare each addition a large gcd."""
    scale = rational(common_denominator(weights))
    total = [rational(0)] * size
    for column, weight in zip(columns, weights, strict=True):
        if whole := weight * scale:
            for row, entry in column.items():
                total[row] += entry * whole
    return [entry / scale for entry in total]


def solve(columns: Sequence[Column], rhs: Column, tick: Callable[[], None]) -> list[Rational]:
    """The weights of a square system's columns that give the right side.

    Raises ZeroDivisionError if it is singular. ``tick`` is called between long steps.
    """
    size = len(columns)
    rows: list[Column] = [{} for _ in columns]
    for j, column in enumerate([*columns, rhs]):
        for i, entry in column.items():
            rows[i][j] = entry
    if not flint:
        return _eliminate(rows, tick)
    matrix, right = flint.fmpq_mat(size, size), flint.fmpq_mat(size, 1)
    for i, row in enumerate(rows):
        right[i, 0] = row.pop(size, 0)
        for j, entry in row.items():
            matrix[i, j] = entry
    return matrix.solve(right).entries()


def _eliminate(rows: list[Column], tick: Callable[[], None]) -> list[Rational]:
    """Gaussian elimination, shortest row first, on rows that end in their right side."""
    size, done = len(rows), []
    while rows:
        tick()
        rows.sort(key=len, reverse=True)
        row = rows.pop()
        j = min(row, default=size)
        if j == size:
            raise ZeroDivisionError("the system is singular")
        pivot = row.pop(j)
        row = {k: entry / pivot for k, entry in row.items()}
        done.append((j, row))
        for other in rows:
            if factor := other.pop(j, 0):
                for k, entry in row.items():
                    if left := other.pop(k, 0) - factor * entry:
                        other[k] = left
    solution = [Fraction(0)] * size + [Fraction(-1)]
    for j, row in reversed(done):
        solution[j] -= sum(entry * solution[k] for k, entry in row.items())
    return solution[:size]
