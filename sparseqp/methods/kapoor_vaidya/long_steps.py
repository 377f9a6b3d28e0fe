"""The adaptive rule: leave the ellipsoid, and go on for as long as the potential falls."""

from collections.abc import Iterator
from math import inf

from sparseqp.methods.kapoor_vaidya.bracket import Bracket
from sparseqp.methods.kapoor_vaidya.potential import least_potential

# Of ln(f - g) in the potential, as a multiple of the paper's N. With more, the iterates of an
# ill-conditioned problem come so near the boundary that they jam.
WEIGHT = 1.75


def long_steps(bracket: Bracket) -> Iterator[dict[str, float]]:
    """One factorization an iteration, and the proved bound as the guess g.

    The multiplier is the one for which s0 and s1 span the Newton step of the potential.
    """
    weight, multiplier, drop = WEIGHT * bracket.size, 0.0, 0.0
    gap = inf
    while 0 < bracket.gap < gap:  # restoring the equations may cost all that a step gains
        potential = bracket.potential(bracket.gap, weight)
        yield {"potential": potential, "drop": drop, "multiplier": multiplier}
        slacks, gap = bracket.at.x, bracket.gap
        multiplier = gap / weight
        bracket.newton.factor(slacks, multiplier / slacks)
        steps = bracket.directions(multiplier, slacks)
        span = bracket.span(steps)
        amounts = least_potential(span, bracket.gap, weight)
        drop = span.drop(amounts, bracket.gap, weight)
        bracket.move(steps, amounts)
