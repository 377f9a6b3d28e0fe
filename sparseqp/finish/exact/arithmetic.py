"""Rational numbers and linear systems of them, on FLINT if it is installed."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm
from typing import Any, TypeAlias

from sparseqp.model.clock import check_clock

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


def solve(columns: Sequence[Column], rhs: Column) -> list[Rational]:
    """The weights of a square system's columns that give the right side.

    Raises ZeroDivisionError if it is singular.
    """
    size = len(columns)
    if flint:
        return _dense(columns, size).solve(_dense([rhs], size)).entries()
    rows: list[Column] = [{} for _ in columns]
    for j, column in enumerate([*columns, rhs]):
        for i, entry in column.items():
            rows[i][j] = entry
    return _eliminate(rows)


def rank(columns: Sequence[Column]) -> int:
    """The rank of a square matrix. It needs FLINT."""
    return _dense(columns, len(columns)).rank()


def _dense(columns: Sequence[Column], height: int) -> Any:
    matrix = flint.fmpq_mat(height, len(columns))
    for j, column in enumerate(columns):
        for i, entry in column.items():
            matrix[i, j] = entry
    return matrix


def _eliminate(rows: list[Column]) -> list[Rational]:
    """Gaussian elimination, shortest row first, on rows that end in their right side."""
    size, done = len(rows), []
    while rows:
        check_clock()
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
