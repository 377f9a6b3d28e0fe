"""A tolerance in which large terms that cancel cannot hide a contradiction."""

from typing import Any

import numpy as np

SUM_ERROR = 16 * float(np.finfo(float).eps)  # of its terms: the error of a computed sum
LARGEST_SCALE = 1e3  # at the default of 1e-8, only a contradiction below 1e-5 goes unnoticed


def allowance(terms: Any, eps_rel: float) -> Any:
    """The share ``eps_rel`` of a row's terms while they are moderate, and then their rounding."""
    return eps_rel * np.minimum(terms, LARGEST_SCALE) + SUM_ERROR * terms
