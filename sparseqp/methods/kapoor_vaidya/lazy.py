"""Section 1.6: keep an approximate scaling, so that few entries of the factored matrix change."""

from math import sqrt

import numpy as np

from sparseqp.methods.pairs import Newton
from sparseqp.model.arrays import Vector

BAND = sqrt(2)  # how far an entry of the scaling may be from its slack
DRIFT = 1.5  # and the factored multiplier from the wanted one


class LazyScaling:
    """The paper's D_Delta, and a factor whose barrier term is ``multiplier / scaling^2``.

    Attributes
    ----------
    stored : ndarray
        The scaling as the factor has it, without the common factor that has built up since.
    changed : int
        How many entries the last call replaced.
    """

    def __init__(self, newton: Newton, slacks: Vector, multiplier: float, updates: bool) -> None:
        self._newton, self._updates = newton, updates
        self._reset(slacks, multiplier)

    def _reset(self, slacks: Vector, multiplier: float) -> None:
        self.stored = self._slacks = slacks
        self._common, self._factored = 1.0, multiplier
        self._rank, self.changed = 0, len(slacks)
        self._newton.factor(slacks, multiplier / slacks)

    @property
    def scaling(self) -> Vector:
        return self._common * self.stored

    @property
    def multiplier(self) -> float:
        return self._common**2 * self._factored

    def follow(self, slacks: Vector, multiplier: float) -> None:
        """Take a new iterate, and the multiplier that its local problems are expected to have."""
        self._common *= float(np.mean(slacks / self._slacks))  # type 1 changes: no work
        self._slacks = slacks
        ratios = self.scaling / slacks
        strayed = (ratios > BAND) | (ratios < 1 / BAND)
        self.changed = int(strayed.sum())
        self._rank += self.changed
        drifted = not 1 / DRIFT < multiplier / self.multiplier < DRIFT
        if self._updates and not drifted and self._rank <= len(slacks) ** (5 / 6):
            self.stored = np.where(strayed, slacks / self._common, self.stored)  # type 2 changes
            if self._newton.try_update(self.stored, self._factored / self.stored):
                return
        self._reset(slacks, multiplier)
