"""Flows of the same worth that are easier to act on. An interior point splits every tie."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.finish._cycles import cancel_idle, cyclic_rows, round_fractions
from sparseqp.flow.model.commodities import own_costs
from sparseqp.flow.model.network import Network
from sparseqp.flow.model.objectives import MAX_FLOW
from sparseqp.flow.proof.balance import net_outflows, rebalanced
from sparseqp.flow.proof.screening import is_empty
from sparseqp.model.arrays import Vector


def without_idle_cycles(network: Network, flows: sp.csr_array) -> sp.csr_array:
    """The flows less every cycle that neither gains nor serves a minimum; the same if none does."""
    cyclic = cyclic_rows(network.n_nodes, network.tail, network.head, flows)
    if not cyclic:
        return flows
    terms, flows = network.terms, flows.copy()
    for commodity in cyclic:
        stored = slice(*flows.indptr[commodity : commodity + 2])
        arcs, own = flows.indices[stored], terms.commodity == commodity
        lower = np.zeros(network.n_arcs)
        lower[terms.arc[own]] = terms.lower[own]
        kept = np.minimum(flows.data[stored], lower[arcs])
        spare = flows.data[stored] - kept
        nodes, ends = np.unique(np.r_[network.tail[arcs], network.head[arcs]], return_inverse=True)
        tail, head = ends.astype(np.intc).reshape(2, -1)
        cancel_idle(len(nodes), tail, head, own_costs(network, commodity)[arcs], spare)
        flows.data[stored] = kept + spare
    flows.eliminate_zeros()
    return flows


def whole_flows(
    network: Network, objective: str, flows: sp.csr_array, share: float, eps_rel: float
) -> Iterator[sp.csr_array]:
    """Integer flows that cost no more, for one commodity with integer data; a second try if needed.

    Except under max-flow they carry ``share`` of the supply, so that must be whole too.
    """
    terms, commodities = network.terms, np.flatnonzero(~is_empty(network))
    data = network.supply.data, network.capacity, terms.lower, terms.upper
    if (
        len(commodities) != 1
        or network.quadratic.any()
        or any((v != v.round()).any() for v in data)
    ):
        return
    if objective == MAX_FLOW:
        supply = net_outflows(network, flows)
    else:
        supply = network.supply * share
        exact, supply.data = supply.data, supply.data.round()
        if (abs(exact - supply.data) > 2 * eps_rel * abs(exact)).any():
            return
    yield _rounded(network, int(commodities[0]), flows, supply)
    # Beside large numbers, a flow within the tolerance may be out of balance by whole units.
    yield _rounded(network, int(commodities[0]), rebalanced(network, flows, supply, 0), supply)


def _rounded(
    network: Network, commodity: int, flows: sp.csr_array, supply: sp.csr_array
) -> sp.csr_array:
    """A hub closes the flow to a circulation. Reaching it pays more than any path costs."""
    terms, own = network.terms, network.terms.commodity == commodity
    flow: Vector = np.minimum(flows[[commodity]].toarray()[0], network.capacity)
    flow[terms.arc[own]] = flow[terms.arc[own]].clip(terms.lower[own], terms.upper[own])
    cost, hub, terminals = own_costs(network, commodity), network.n_nodes, supply[[commodity]]
    is_sink, nodes = terminals.data < 0, terminals.indices
    tail = np.append(network.tail, np.where(is_sink, nodes, hub)).astype(np.intc)
    head = np.append(network.head, np.where(is_sink, hub, nodes)).astype(np.intc)
    cost = np.append(cost, is_sink * -(1 + 2 * abs(cost).sum()))
    whole, fraction = np.divmod(np.append(flow, abs(terminals.data)), 1)
    round_fractions(hub + 1, tail, head, cost, fraction)
    flow = (whole + fraction)[: network.n_arcs]
    arcs = np.flatnonzero(flow)
    return sp.csr_array((flow[arcs], (np.full(len(arcs), commodity), arcs)), shape=flows.shape)
