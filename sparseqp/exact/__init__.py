"""Solutions in fractions, verified in exact arithmetic."""

from sparseqp.exact.reading import as_fraction
from sparseqp.exact.solution import ExactSolution

__all__ = ["ExactSolution", "as_fraction"]
