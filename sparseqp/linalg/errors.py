"""The failure that every factorization reports."""


class FactorizationError(ArithmeticError):
    """A factorization met a pivot of the wrong sign, or values that are not finite."""
