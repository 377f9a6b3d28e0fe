"""Strictly feasible starting points for the papers' methods."""
