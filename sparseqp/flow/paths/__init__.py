"""Column generation over paths, for origin-destination demands."""

from sparseqp.flow.paths.generation import solve_paths

__all__ = ["solve_paths"]
