"""The time that each arc takes, as a function of its load."""

from typing import NamedTuple, Self

import numpy as np

from sparseqp.flow.model.network import Network
from sparseqp.flow.model.objectives import SYSTEM_OPTIMUM
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError


def check_roads(network: Network, objective: str, obstacle_to_paths: str) -> None:
    """Refuse a network whose equilibrium is not defined, or would leave part of it out."""
    if network.delay is None:
        raise InputError(
            f"{objective} needs delay curves: those of a TNTP file, a table with free flow times "
            "in place of costs (--columns time=HEADING), or delay= of "
            f"flow.Network{'; ' * bool(network.note)}{network.note}"
        )
    if obstacle_to_paths:
        raise InputError(f"{objective} cannot handle {obstacle_to_paths}")
    if (network.bundle >= 0).sum() > len(network.bundle_capacity):
        raise InputError(f"{objective} cannot handle arcs that share a capacity; give each its own")


class Curves(NamedTuple):
    """An arc takes ``cost + delay * (load / capacity)**power``."""

    cost: Vector
    delay: Vector
    capacity: Vector
    power: Vector

    @classmethod
    def of(cls, network: Network) -> Self:
        """The network's own curves. A closed arc has no load, so it gets no delay."""
        assert network.delay is not None
        assert network.power is not None
        delayed = (network.capacity > 0) & (network.delay > 0)
        capacity = np.where(delayed, network.capacity, np.inf)
        return cls(network.cost, network.delay * delayed, capacity, network.power)

    def equalised_by(self, objective: str) -> Self:
        """The curves under which the objective's optimum uses shortest paths only.

        The system optimum is the equilibrium of the marginal times, the derivatives of
        ``load * time``, and the total time is their integral (Beckmann, McGuire and Winsten 1956).
        """
        if objective == SYSTEM_OPTIMUM:
            return self._replace(delay=(self.power + 1) * self.delay)
        return self

    def congestion(self, load: Vector) -> Vector:
        """The part of each arc's time that comes on top of its cost."""
        return self.delay * (load / self.capacity) ** self.power

    def time(self, load: Vector) -> Vector:
        return self.cost + self.congestion(load)

    def slope(self, load: Vector) -> Vector:
        """The derivative of the time, taken as 0 on an empty arc, where it may be infinite."""
        return self.power * self.congestion(load) / np.where(load > 0, load, np.inf)

    def integral(self, load: Vector) -> float:
        """Beckmann's objective: the sum of the areas under the curves, up to the loads."""
        return float(load @ (self.cost + self.congestion(load) / (self.power + 1)))
