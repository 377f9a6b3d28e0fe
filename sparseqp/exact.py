"""Solutions in fractions, verified in exact arithmetic."""

from sparseqp.finish.exact.reading import as_fraction
from sparseqp.finish.exact.solution import ExactSolution

__all__ = ["ExactSolution", "as_fraction"]
