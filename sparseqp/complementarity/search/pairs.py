"""Complementarity conditions and 0-1 variables, as one kind of either-or."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.model.arrays import Indices, Mask, Vector, position
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_floats, as_matrix
from sparseqp.model.problem import Problem, column_name, updated


class Box(NamedTuple):
    """Bounds on the variables."""

    lb: Vector
    ub: Vector


class Pairs(NamedTuple):
    """For each k, ``x[variable[side, k]] == value[side, k]`` on side 0 or on side 1.

    No value is strictly between its variable's bounds. A 0-1 variable is on both sides of a pair.
    """

    variable: Indices
    value: Vector

    def distances(self, x: Vector) -> Vector:
        """How far each side is from holding."""
        return np.abs(x[self.variable] - self.value)

    def held(self, box: Box) -> Mask:
        """The sides that hold everywhere in a box."""
        return (box.lb[self.variable] == self.value) & (box.ub[self.variable] == self.value)

    def excluded(self, box: Box) -> Mask:
        """The sides that hold nowhere in a box."""
        return (box.lb[self.variable] > self.value) | (box.ub[self.variable] < self.value)

    def inward(self, box: Box) -> Vector:
        """The sign of a move away from each side."""
        return np.where(self.value <= box.lb[self.variable], 1.0, -1.0)

    def undecided(self, box: Box) -> Indices:
        return np.flatnonzero(~self.held(box).any(axis=0))

    def select(self, which: Any) -> "Pairs":
        return Pairs(self.variable[:, which], self.value[:, which])

    def impose(self, box: Box, sides: Any, which: Any) -> Box:
        """The box with one side of some pairs made to hold. Its bounds cross if that cannot be."""
        lb, ub = box.lb.copy(), box.ub.copy()
        np.maximum.at(lb, self.variable[sides, which], self.value[sides, which])
        np.minimum.at(ub, self.variable[sides, which], self.value[sides, which])
        return Box(lb, ub)


def joined(*parts: Pairs) -> Pairs:
    return Pairs(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))


def zero_products(first: Any, second: Any) -> Pairs:
    variable = np.array([first, second], dtype=np.intp)
    return Pairs(variable, np.zeros(variable.shape))


def complementary_pairs(problem: Problem, C: Any) -> Pairs:
    """The pairs of ``x'Cx = 0``, from a matrix or a list of pairs."""
    listed = _listed_pairs(C, problem.n)
    ends = _matrix_pairs(C, problem.n) if listed is None else _indices("C", listed, problem.n)
    pairs = zero_products(*np.unique(np.sort(ends, axis=1), axis=0).T)
    negative = pairs.variable[problem.lb[pairs.variable] < 0]
    if len(negative):
        j = int(negative.min())
        raise InputError(
            f"{column_name(problem, j)} is paired in C but may be negative: lb[{j}] is "
            f"{problem.lb[j]:g}; set it to 0, or split the variable into two that are 0 or more"
        )
    return pairs


def binary_pairs(problem: Problem, binary: Any) -> tuple[Problem, Pairs]:
    """The problem with its 0-1 variables held within [0, 1], and a pair for each."""
    if isinstance(binary, set | frozenset):
        binary = list(binary)
    chosen = as_floats("binary", binary).ravel()
    if np.asarray(binary).dtype == bool:
        if len(chosen) != problem.n:
            raise InputError(f"binary is a mask of {len(chosen)} entries, but needs {problem.n}")
        chosen = np.flatnonzero(chosen).astype(float)
    elif len(chosen) == problem.n > len(set(chosen)) and set(chosen) <= {0, 1}:
        raise InputError(
            "binary has a 0 or a 1 for each variable, but numbers are read as indices; "
            "for a mask, pass numpy.array(binary, dtype=bool)"
        )
    which = np.unique(_indices("binary", chosen, problem.n))
    lb, ub = problem.lb.copy(), problem.ub.copy()
    general = which[(np.isfinite(lb) & (lb <= -1) | np.isfinite(ub) & (ub >= 2))[which]]
    if len(general):
        j = int(general[0])
        raise InputError(
            f"{column_name(problem, j)} has the bounds [{lb[j]:g}, {ub[j]:g}], which make it a "
            "general integer; only 0-1 variables are supported, so write it as a sum of those"
        )
    lb[which], ub[which] = np.maximum(lb[which], 0.0), np.minimum(ub[which], 1.0)
    pairs = Pairs(np.array([which, which]), np.outer([0.0, 1.0], np.ones(len(which))))
    return updated(problem, {"lb": lb, "ub": ub}), pairs


def _listed_pairs(C: Any, n: int) -> Vector | None:
    """C as rows of two indices, or None if it is a matrix. If n is 2, only tuples are pairs."""
    if sp.issparse(C):
        return None
    if isinstance(C, set | frozenset | zip):
        C = list(C)
    array = as_floats("C", C)
    if not array.size:
        return np.empty((0, 2))
    if array.shape == (n, n) and not (n == 2 and isinstance(C[0], tuple)):
        return None
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(
            f"C must be a matrix of shape ({n}, {n}) or a list of pairs such as [(0, 1)], "
            f"but has shape {array.shape}"
        )
    return array


def _matrix_pairs(C: Any, n: int) -> Indices:
    matrix = as_matrix("C", C)
    if matrix.shape != (n, n):
        raise InputError(f"C has shape {matrix.shape}, but needs ({n}, {n}) to match q")
    if (matrix.data < 0).any():
        entry = int(matrix.data.argmin())
        i, j = position(matrix, entry)
        raise InputError(
            f"C[{i}, {j}] is {matrix.data[entry]:g}; C must have no negative entry, "
            "so that x'Cx = 0 makes each of its products zero"
        )
    return np.column_stack(matrix.nonzero())


def _indices(name: str, values: Vector, n: int) -> Indices:
    wrong = ~((values >= 0) & (values < n) & (values == np.floor(values)))
    if wrong.any():
        raise InputError(
            f"{name} holds {values[wrong][0]:g}, which is not the index of a variable; "
            f"those are the whole numbers from 0 to {n - 1}"
        )
    return values.astype(np.intp)
