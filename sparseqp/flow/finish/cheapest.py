"""The cheapest way to carry as much as a flow does that was found without regard to cost."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.commodities import is_simple
from sparseqp.flow.model.inputs import Terms
from sparseqp.flow.model.network import Network, derived
from sparseqp.flow.model.objectives import MAX_FLOW
from sparseqp.flow.proof.answer import Answer
from sparseqp.flow.proof.balance import net_outflows
from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.result import Status

LeastCost = Callable[[Network], Answer]


def cheapest_flows(
    found: Answer, objective: str, margin: float, least_cost: LeastCost
) -> Iterator[tuple[sp.csr_array, Status]]:
    """Flows from min-cost problems, each with its status, for as long as the last would not do.

    The most that fits leaves a min-cost problem no interior, so the last try carries less by the
    relative ``margin``.
    """
    network, fits = found.network, 1 / (1 + found.errors.overload)
    if objective != MAX_FLOW:
        supply = network.supply * (found.share * fits)
    else:
        supply, total = net_outflows(network, found.flows) * fits, found.routed.sum() * fits
        if found.share < 1 - margin:
            bypassed = least_cost(with_bypass(network, total))
            yield bypassed.flows[:, : network.n_arcs], bypassed.status
            # Over free arcs a flow may have gone part of its way before it took the bypass.
            chosen = _not_bypassed(network, bypassed)
            if bypassed.status == Status.OPTIMAL and chosen.maximum(0).sum() > total * (1 - margin):
                supply = chosen
    for part in (1, 1 - margin):
        carried = supply * part
        carried.eliminate_zeros()
        result = least_cost(derived(network, supply=carried))
        yield result.flows, result.status


def with_bypass(network: Network, total: float) -> Network:
    """A network on which a min-cost flow is the cheapest of all that carry ``total``.

    What stays behind takes a free bypass, whose capacity is the rest of the demand. Its arcs come
    last: one from each source, one to each sink, and the one with that capacity, which joins them.
    """
    supply, simple = network.supply.tocoo(copy=True), is_simple(network)
    # No demand gets more than the total, and a huge one would swamp it in the capacity.
    supply.data = np.where(simple[supply.row], supply.data.clip(-total, total), supply.data)
    sources, sinks = (np.unique(supply.col[sign * supply.data > 0]) for sign in (1, -1))
    entrance, outlet, added = network.n_nodes, network.n_nodes + 1, len(sources) + len(sinks) + 1
    rest = max(supply.data.clip(0).sum() - total, 0.0)
    supply.resize(network.n_commodities, network.n_nodes + 2)
    others = np.flatnonzero(~simple)
    own = supply.tocsr()[others]
    upper = sp.hstack([own[:, sources], -own[:, sinks]]).toarray().clip(0)
    return derived(
        network,
        nodes=(*network.nodes, "bypass entrance", "bypass outlet"),
        is_zone=np.append(network.is_zone, [False, False]),
        tail=np.r_[network.tail, sources, np.full(len(sinks), outlet), entrance].astype(np.intc),
        head=np.r_[network.head, np.full(len(sources), entrance), sinks, outlet].astype(np.intc),
        cost=np.append(network.cost, np.zeros(added)),
        quadratic=np.append(network.quadratic, np.zeros(added)),
        capacity=np.r_[network.capacity, np.full(added - 1, np.inf), rest],
        bundle=np.r_[network.bundle, np.full(added - 1, -1), len(network.bundle_capacity)],
        bundle_capacity=np.append(network.bundle_capacity, rest),
        terms=_with_own_limits(network, others, upper),
        supply=supply.tocsr(),
        arc_names=None,
        coordinates=None,
    )


def _with_own_limits(network: Network, commodities: Indices, upper: Vector) -> Terms:
    """The terms, with limits for some commodities on arcs that are numbered after the network's."""
    row, column = np.indices(upper.shape).reshape(2, -1)
    free = np.zeros(upper.size)
    more = Terms(commodities[row], network.n_arcs + column, free, free, upper.ravel())
    terms = Terms._make(map(np.concatenate, zip(network.terms, more, strict=True)))
    order = np.lexsort((terms.arc, terms.commodity))
    return Terms._make(values[order] for values in terms)


def _not_bypassed(network: Network, bypassed: Answer) -> sp.csr_array:
    """The supplies that an answer on `with_bypass` carries through the network itself."""
    posed, simple = bypassed.network, is_simple(network)
    part = 1 - bypassed.flows[:, [-1]].toarray()[:, 0] / np.where(posed.amount, posed.amount, 1)
    shrunk = sp.diags_array(part.clip(0) * simple) @ posed.supply[:, : network.n_nodes]
    shipped = net_outflows(network, bypassed.flows[:, : network.n_arcs])
    return sp.csr_array(shrunk + sp.diags_array(1.0 * ~simple) @ shipped)
