"""One seeded LP for every modelling tool. Its solution and multipliers are unique."""

import numpy as np

_rng = np.random.default_rng(3)
A = _rng.uniform(0.2, 2, (6, 9)) * (_rng.random((6, 9)) < 0.7)
COST = _rng.normal(size=9)
SENSES = ["<=", "<=", ">=", ">=", "=", "="]
RHS = A @ np.ones(9) + [0.3, 0.4, -0.2, -0.5, 0, 0]
LOWER, UPPER, CONSTANT = -1.0, 2.5, 7.0


def related(left, sense, right):
    return left <= right if sense == "<=" else left >= right if sense == ">=" else left == right


def dot(coefficients, variables):
    return sum(float(c) * variables[j] for j, c in enumerate(coefficients) if c)
