"""Solve the Newton system by preconditioned iteration, in a small multiple of its own memory."""

from sparseqp.linalg.iterative.choice import iterative_forms

__all__ = ["iterative_forms"]
