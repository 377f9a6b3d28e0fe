"""One commodity at a time: flows that balance to rounding, or a cut that shows there are none.

An interior point is accurate beside the largest flow. Augmenting paths are exact at every scale.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.commodities import is_simple, reach, restricted
from sparseqp.flow.model.inputs import SUM_ERROR, Terms
from sparseqp.flow.model.network import Network, bundle_loads
from sparseqp.flow.proof._balance import augment, measure
from sparseqp.model.arrays import Mask, Vector
from sparseqp.model.clock import check_clock


def rebalanced(
    network: Network, flows: sp.csr_array, supply: sp.csr_array, overload: float
) -> sp.csr_array:
    """Nearby flows that meet ``supply``, and overload no limit by more than that share of it.

    The largest commodity gives way first, as it is the least accurate.
    """
    rows = [flows[[k]] for k in range(network.n_commodities)]
    limit, load = network.bundle_capacity, bundle_loads(network, flows.sum(axis=0))
    for k in np.argsort(-network.amount).tolist():
        pairs, before = reach(restricted(network, np.array([k]))).pairs, rows[k].toarray()[0]
        flow, wanted = before[pairs.arc], supply[[k]].toarray()[0]
        spare = np.append(limit * (1 + overload) - load, np.inf)[network.bundle[pairs.arc]]
        upper = np.clip(flow + spare, pairs.lower, np.maximum(pairs.upper, pairs.lower))
        flow = np.clip(flow, pairs.lower, upper)
        # The arcs in use come first, since at an optimum they cost nothing more.
        for most in (np.where(flow > 0, upper, 0), upper):
            _settle(network, pairs._replace(upper=most), flow, wanted)
        after = np.bincount(pairs.arc, flow, network.n_arcs).astype(float)
        load += bundle_loads(network, after - before)
        rows[k] = sp.csr_array(after[None])
    return sp.vstack(rows, format="csr")


def net_outflows(network: Network, flows: sp.csr_array) -> sp.csr_array:
    """The part of each supply, or each sink's negative one, that the flows ship."""
    supply = network.supply
    outflow = measure(network, flows, 0.0)[1].clip(supply.data.clip(max=0), supply.data.clip(0))
    return sp.csr_array((outflow, supply.indices.copy(), supply.indptr.copy()), supply.shape)


def cuts(network: Network) -> Iterator[tuple[Vector, sp.csr_array]]:
    """Prices and potentials for the commodities that do not fit even alone; all are 0 or 1."""
    for k in np.flatnonzero(~is_simple(network)).tolist():
        pairs = reach(restricted(network, np.array([k]))).pairs
        capacity = network.capacity[pairs.arc]
        limited = pairs._replace(upper=np.minimum(pairs.upper, capacity))
        inside = _settle(network, limited, pairs.lower.copy(), network.supply[[k]].toarray()[0])
        if inside.any():
            leaves = inside[network.tail[pairs.arc]] & ~inside[network.head[pairs.arc]]
            price = np.zeros(len(network.bundle_capacity))
            price[network.bundle[pairs.arc[leaves & (capacity < pairs.upper)]]] = 1
            nodes = np.flatnonzero(inside)
            entries = np.ones(len(nodes)), (np.full(len(nodes), k), nodes)
            yield price, sp.csr_array(entries, shape=network.supply.shape)


def _settle(network: Network, pairs: Terms, flow: Vector, supply: Vector) -> Mask:
    """Balance a flow within its bounds, in place. Returns the nodes that hold a surplus in."""
    tail, head, nodes = network.tail[pairs.arc], network.head[pairs.arc], network.n_nodes
    # Shortfalls are the surpluses of the reversed network, and go first.
    for sign, ends in ((-1, (head, tail)), (1, (tail, head))):
        out, into = (np.bincount(end, flow * (tail != head), nodes) for end in (tail, head))
        excess = sign * (supply - out + into) - SUM_ERROR / 4 * (abs(supply) + out + into)
        moved = True
        while moved:
            check_clock()
            moved, inside = augment(*ends, pairs.lower, pairs.upper, flow, excess)
    return inside
