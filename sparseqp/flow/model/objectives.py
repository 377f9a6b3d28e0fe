"""The objectives, and the least amounts that tell an optimum of 0 from a small one."""

from math import inf

import numpy as np

from sparseqp.flow.model.inputs import Terms
from sparseqp.flow.model.network import Network, derived
from sparseqp.model.errors import InputError
from sparseqp.model.settings import check_choice

OBJECTIVES = MIN_COST, MAX_FLOW, MAX_CONCURRENT = "min-cost", "max-flow", "max-concurrent"
EQUILIBRIA = EQUILIBRIUM, SYSTEM_OPTIMUM = "equilibrium", "system-optimum"  # with delay curves


def check_objective(network: Network, objective: str) -> None:
    check_choice("objective", objective, OBJECTIVES + EQUILIBRIA)
    if objective in (MAX_FLOW, MAX_CONCURRENT) and network.terms.lower.any():
        raise InputError(
            f"{objective} may cut the demand, which the network's minimum flows do not allow for; "
            f"use {MIN_COST}, or remove them"
        )


def least_flow(network: Network) -> float:
    """The smallest limit or supply: if one path is open at all, it can carry this much."""
    # A path may use every arc of a bundle.
    arcs_in_bundle = np.bincount(network.bundle[network.bundle >= 0])
    own = network.terms.lower, network.terms.upper, abs(network.supply.data)
    sizes = np.concatenate([network.bundle_capacity / arcs_in_bundle, *own])
    sizes = sizes[(sizes > 0) & (sizes < inf)]
    return float(sizes.min()) if len(sizes) else 1.0


def least_share(network: Network) -> float:
    """If any positive share of the demand fits, then this one does."""
    return least_flow(network) / network.amount.sum() if network.amount.any() else 0.0


def without_costs(network: Network) -> Network:
    terms = network.terms._replace(cost=np.zeros(len(network.terms.cost)))
    limited = (terms.lower > 0) | (terms.upper < inf)
    free = np.zeros(network.n_arcs)
    kept = Terms._make(column[limited] for column in terms)
    return derived(network, cost=free, quadratic=free, terms=kept)
