"""Monotone linear complementarity problems."""
