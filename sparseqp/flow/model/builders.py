"""Networks from a networkx graph, and from a seed."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from sparseqp.flow.model.network import Network
from sparseqp.model.arrays import Indices, Vector
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector
from sparseqp.model.settings import check_amount

ROUTINGS = 3  # the reference flow of a generated network is the mean of this many


def from_networkx(
    graph: Any, demands: Any = None, *, cost: str | None = None, capacity: str | None = None
) -> Network:
    """The network of a networkx graph of any of its four kinds, with arcs in ``graph.edges`` order.

    An undirected edge becomes two arcs in a row, which share its capacity.

    Parameters
    ----------
    graph : networkx graph
        The edge attributes ``quadratic``, ``minimum`` (if directed) and ``expansion_cost``, and the
        node attribute ``pos``, are used too.
    demands : sequence of (origin, destination, amount), optional
        By default one commodity, from the node attribute ``demand``: negative at a source, as in
        networkx.
    cost, capacity : str, optional
        Edge attributes: by default ``cost`` or else ``weight``, and ``capacity``. An edge without
        one is free, or unlimited.

    Examples
    --------
    >>> import networkx
    >>> from_networkx(networkx.cycle_graph(4), [(0, 2, 1.5)])
    <Network: 4 nodes, 8 arcs, 1 commodities>
    """
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    edges = list(graph.edges(data=True))
    attributes = {key for *_, data in edges for key in data}
    for name in (cost, capacity):
        if name is not None and edges and name not in attributes:
            raise InputError(f"no edge has the attribute {name!r}")
    cost = cost or ("cost" if "cost" in attributes else "weight")
    ways = 1 if graph.is_directed() else 2
    if ways == 2 and any(data.get("minimum") for *_, data in edges):
        raise InputError("the edge attribute 'minimum' needs a directed graph")
    expands = "expansion_cost" in attributes
    arcs = [arc for u, v, data in edges for arc in [(u, v, data), (v, u, data)][:ways]]
    supply = None
    if demands is None:
        supply = -as_finite_vector("demand", [d for _, d in graph.nodes(data="demand", default=0)])
        if not supply.any():
            raise InputError("give demands, or set the attribute 'demand' on the nodes")
    points = [point for _, point in graph.nodes(data="pos")]
    return Network(
        [u for u, _, _ in arcs],
        [v for _, v, _ in arcs],
        [data.get(cost, 0.0) for *_, data in arcs],
        [data.get(capacity or "capacity") for *_, data in arcs],
        demands,
        supply=supply,
        nodes=graph.nodes,
        quadratic=[data.get("quadratic", 0.0) for *_, data in arcs],
        minimum=[data.get("minimum", 0.0) for *_, data in arcs],
        expansion_cost=[data.get("expansion_cost") for *_, data in arcs] if expands else None,
        bundle=np.arange(len(edges)).repeat(ways),
        coordinates=points if {np.shape(point) for point in points} == {(2,)} else None,
        name=graph.name,
    )


def generate(
    nodes: int = 256,
    arcs: int = 2000,
    commodities: int = 64,
    *,
    terminals: int = 16,
    tight: float = 0.5,
    seed: int = 0,
) -> Network:
    """A random feasible network on which each commodity has costs of its own.

    Parameters
    ----------
    nodes, arcs, commodities : int
        The arcs are a ring through all nodes, and distinct random pairs.
    terminals : int
        The number of sources of each commodity, and of its sinks. With 1 they are demands.
    tight : float
        The share of arcs that have little capacity beyond a reference flow, which ignores costs in
        part. With the default sizes about two in five of these bind.
    seed : int

    Examples
    --------
    >>> generate(20, 80, 5, terminals=2, seed=1)
    <Network generated-20-80-5-1: 20 nodes, 80 arcs, 5 commodities>
    """
    sizes = {"nodes": nodes, "arcs": arcs, "commodities": commodities, "terminals": terminals}
    for name, value in (sizes | {"seed": seed}).items():
        check_amount(name, value, whole=True)
    check_amount("tight", tight)
    if not 2 <= 2 * terminals <= nodes <= arcs <= nodes * (nodes - 1):
        raise InputError(
            "generate needs 2 <= 2 * terminals <= nodes <= arcs <= nodes * (nodes - 1)"
        )
    rng = np.random.default_rng(seed)
    chord = rng.choice(nodes * (nodes - 2), arcs - nodes, replace=False)
    tail = np.concatenate([np.arange(nodes), chord % nodes])
    head = (tail + np.concatenate([np.ones(nodes, int), 2 + chord // nodes])) % nodes
    cost = rng.uniform(10, 100, arcs).round()
    own_cost = (cost * rng.uniform(0.5, 1.5, (commodities, arcs))).round(2)
    supply, load = np.zeros((commodities, nodes)), np.zeros(arcs)
    for commodity in range(commodities):
        sources, sinks = rng.choice(nodes, (2, terminals), replace=False)
        amount = rng.integers(1, 100, terminals).astype(float)
        supply[commodity, sources], supply[commodity, sinks] = amount, -amount
        for _ in range(ROUTINGS):
            length = rng.uniform(1, 3, arcs)
            load += _routed(tail, head, length, sources, sinks, amount / ROUTINGS)
    spare = np.where(rng.random(arcs) < tight, 0.1, 2 + 2 * rng.random(arcs))
    return Network(
        tail,
        head,
        cost,
        np.ceil(1 + load + spare * load.mean()),
        supply=supply,
        commodity_cost=own_cost,
        name=f"generated-{nodes}-{arcs}-{commodities}-{seed}",
    )


def _routed(
    tail: Indices, head: Indices, length: Vector, sources: Indices, sinks: Indices, amount: Vector
) -> Vector:
    """The load on each arc when each source sends its amount to its sink by a shortest path."""
    ends = tail.astype(np.int32), head.astype(np.int32)
    _, before = dijkstra(sp.csr_array((length, ends)), indices=sources, return_predecessors=True)
    arc = sp.csr_array((np.arange(len(tail)), ends))
    load, at = np.zeros(len(tail)), sinks.copy()
    while len(moving := np.flatnonzero(at != sources)):
        previous = before[moving, at[moving]]
        np.add.at(load, np.ravel(arc[previous, at[moving]]), amount[moving])
        at[moving] = previous
    return load
