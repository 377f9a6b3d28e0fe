"""Questions beyond a plain flow, each posed as a plain flow on a larger network.

The methods and the proofs see only that network; `proof.plan` takes their result back.
"""

from typing import Any

from sparseqp.flow.model.extension import Extension
from sparseqp.flow.model.inputs import as_expansion_cost, nonnegative
from sparseqp.flow.model.network import Network, derived
from sparseqp.flow.model.objectives import MAX_FLOW, MIN_COST, OBJECTIVES
from sparseqp.model.arrays import INFINITY, Vector, largest
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector


class Question:
    """What the user asks of a network.

    Attributes
    ----------
    network, objective
        The plain problem that answers it: the user's own, unless something more is asked.
    asked : Network
        The user's network.
    extension : Extension
        How the one grew into the other; None if they are the same.
    without_unmet : Network
        The plain network, less the ways round it that ``unmet_cost`` adds.
    """

    def __init__(
        self, network: Network, objective: str, unmet_cost: Any = None, expansion_cost: Any = None
    ) -> None:
        for name, cost in (("unmet_cost", unmet_cost), ("expansion_cost", expansion_cost)):
            if cost is not None and objective != MIN_COST:
                raise InputError(f"{name} applies to the objective {MIN_COST}, not to {objective}")
        if expansion_cost is not None:
            cost = as_expansion_cost(expansion_cost, network.bundle, network.opposite)
            network = derived(network, expansion_cost=cost)
        self.objective = objective
        if network.seeks_max_flow and objective == MIN_COST:
            if unmet_cost is not None or expansion_cost is not None:
                raise InputError("this network asks for a maximum flow, and has no demand to price")
            self.objective = MAX_FLOW
        self.asked = self.without_unmet = network
        self.unmet_cost = None if unmet_cost is None else _as_unmet_cost(unmet_cost, network)
        self.expands = network.expansion_cost is not None and self.objective == MIN_COST
        self.extension = self._extended()
        self.network = self.extension.network if self.extension else network

    def _extended(self) -> Extension | None:
        network = self.asked
        has_terminals = network.supply_at_most or self.unmet_cost is not None
        if not (has_terminals or self.expands or network.minimum is not None):
            return None
        if self.objective not in OBJECTIVES:
            raise InputError(
                f"the objective {self.objective} allows neither minimum loads nor supplies as "
                f"upper limits; use one of {', '.join(OBJECTIVES)}"
            )
        extension = Extension(network)
        if network.minimum is not None:
            extension.require_loads(network.minimum)
        if network.supply_at_most:
            extension.limit_supplies()
        if self.expands:
            extension.sell_capacity()
        self.without_unmet = extension.network
        if self.unmet_cost is not None:
            extension.price_unmet(self.unmet_cost)
        if self.expands:
            extension.sell_paired_capacity()
        return extension


def _as_unmet_cost(values: Any, network: Network) -> Vector:
    size = network.n_commodities, ", one for each commodity"
    cost = nonnegative("unmet_cost", as_finite_vector("unmet_cost", values, *size))
    if largest(cost) >= INFINITY:
        raise InputError(f"unmet_cost must be below {INFINITY:g}")
    return cost
