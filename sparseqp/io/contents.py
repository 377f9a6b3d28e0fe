"""What a file may hold beside a continuous problem, and what becomes of it in any format."""

from typing import NamedTuple

import numpy as np

from sparseqp.io.words import Words
from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.problem import Problem

ONLY_LINEAR = (
    "sparseqp solves problems with linear constraints and a quadratic objective, "
    "so remove it or use a solver for that kind of problem"
)
RELAX = "use --relax (relax=True in Python) to solve the continuous relaxation"


class Model(NamedTuple):
    """The continuous problem in a file, and its variables that must be 0 or 1."""

    problem: Problem
    binary: Indices


class Bounds(NamedTuple):
    lower: Vector
    upper: Vector
    integer: Words  # each mention of a column as an integer
    semicontinuous: Words

    def relaxed(self, columns: Words) -> tuple[Vector, Vector]:
        """The bounds of the relaxation, in which a semi-continuous variable may also be 0."""
        if not len(self.semicontinuous):
            return self.lower, self.upper
        lower, upper = self.lower.copy(), self.upper.copy()
        either = self.semicontinuous.find(columns)
        lower[either], upper[either] = np.minimum(lower[either], 0), np.maximum(upper[either], 0)
        return lower, upper

    def binary(self, columns: Words, relax: bool, allow_binary: bool) -> Indices:
        """The 0-1 variables. Any discrete variable that the caller cannot take is refused."""
        if relax or not (len(self.integer) or len(self.semicontinuous)):
            return np.empty(0, int)
        self.semicontinuous.refuse(True, f"{{}} is semi-continuous; {RELAX}")
        binary = self.integer.find(columns)
        general = (self.lower[binary] <= -1) | (self.upper[binary] >= 2)
        self.integer.refuse(general, f"{{}} is an integer variable, and not a 0-1 one; {RELAX}")
        self.integer.refuse(not allow_binary, f"{{}} is an integer variable; {RELAX}")
        return np.unique(binary)
