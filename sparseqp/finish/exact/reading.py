"""Which rational number a float stands for."""

from decimal import Decimal
from fractions import Fraction
from math import isfinite

from sparseqp.model.errors import InputError

TYPED_DIGITS = 12  # a float with so short a decimal form is taken to have been written that way
LARGEST_PRODUCT = 10**12  # of numerator and denominator; beyond it, fractions match by chance


def as_fraction(value: float) -> Fraction:
    """The rational number that ``exact=True`` takes a float for. It rounds back to that float.

    It is the float's shortest decimal form, unless that has more than 12 significant digits and a
    simple fraction rounds to the same float.

    Examples
    --------
    >>> print(as_fraction(0.1), as_fraction(1 / 3), as_fraction(0.333333))
    1/10 1/3 333333/1000000
    """
    if not isfinite(value):
        raise InputError(f"{value} is not a finite number, so it is no fraction")
    value = float(value)
    decimal = Decimal(repr(value))
    simple = _simple_fraction(value) if len(decimal.as_tuple().digits) > TYPED_DIGITS else None
    return simple or Fraction(*decimal.as_integer_ratio())


def _simple_fraction(value: float) -> Fraction | None:
    """The first convergent of the continued fraction that rounds to the value, if it is simple."""
    top, bottom = abs(value).as_integer_ratio()
    p, q, last_p, last_q = 1, 0, 0, 1
    while True:
        term, top, bottom = top // bottom, bottom, top % bottom
        p, q, last_p, last_q = term * p + last_p, term * q + last_q, p, q
        if p * q > LARGEST_PRODUCT:
            return None
        if p / q == abs(value):
            return Fraction(p if value > 0 else -p, q)
