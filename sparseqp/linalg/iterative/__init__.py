"""Solve the Newton system by preconditioned iteration, in a small multiple of its own memory."""
