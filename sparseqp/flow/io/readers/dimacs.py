"""The minimum-cost and maximum flow formats of the first DIMACS challenge: one commodity."""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.io.readers.source import Fields, Line, NetworkFile
from sparseqp.flow.model.graphs import connected
from sparseqp.flow.model.network import Network, derived
from sparseqp.model.arrays import INFINITY


def read_dimacs(source: NetworkFile, supply_at_most: bool = False) -> Network:
    lines: dict[str, list[Line]] = {"p": [], "n": [], "a": [], "other": []}
    for line in source.lines():
        if not (kind := line.words[0].lower()).startswith("c"):
            lines[kind if kind in lines else "other"].append(line)
    if len(lines["p"]) != 1:
        at = lines["p"][1].number if lines["p"] else None
        raise source.error(at, "expected one 'p min' or 'p max' line")
    at, words = lines["p"][0]
    if (problem := "".join(words[1:2]).lower()) not in ("min", "max"):
        raise source.error(
            at, f"this is a DIMACS 'p {problem:.20}' problem; only 'p min' and 'p max' are read"
        )
    for number, (kind, *_) in lines["other"]:
        raise source.error(number, f"a line starts with c, p, n or a, not {kind!r:.20}")
    header = Fields(source, lines["p"], f"p {problem} nodes arcs")
    nodes, arcs = (source.count(at, header.words(what)[0], what) for what in ("nodes", "arcs"))
    source.expect(at, arcs, len(lines["a"]), "arcs")
    if problem == "min":
        return _min_cost(source, lines, nodes, supply_at_most)
    if supply_at_most:
        raise source.error(at, "supply_at_most does not apply to a 'p max' problem")
    return _max_flow(source, lines, nodes)


def _min_cost(
    source: NetworkFile, lines: dict[str, list[Line]], nodes: int, at_most: bool
) -> Network:
    arcs = Fields(source, lines["a"], "a from to lower upper cost")
    lower, upper = arcs.amounts("lower"), arcs.capacities("upper")
    arcs.require("lower", lower <= upper, "must not be above 'upper'")
    supplies = Fields(source, lines["n"], "n node supply")
    node = supplies.integers("node", nodes) - 1
    supplies.require_distinct("node", node)
    supply = sp.csr_array((supplies.numbers("supply"), (np.zeros_like(node), node)), (1, nodes))
    return Network(
        arcs.integers("from", nodes),
        arcs.integers("to", nodes),
        arcs.numbers("cost"),
        upper,
        supply=supply if at_most else source.balanced(supply, ["the nodes"]),
        supply_at_most=at_most,
        commodity_minimum=lower,
        nodes=range(1, nodes + 1),
        name=source.name,
    )


def _max_flow(source: NetworkFile, lines: dict[str, list[Line]], nodes: int) -> Network:
    """One demand, which is larger than any flow, so that only the arcs hold it back."""
    arcs = Fields(source, lines["a"], "a from to capacity")
    ends = Fields(source, lines["n"], "n node role")
    node, role = ends.integers("node", nodes), [word.lower() for word in ends.words("role")]
    ends.require_distinct("node", node)
    if sorted(role) != ["s", "t"]:
        raise source.error(None, "expected one line 'n NODE s' and one 'n NODE t'")
    start, end = (int(node[role.index(name)]) for name in "st")
    tail, head = arcs.integers("from", nodes), arcs.integers("to", nodes)
    capacity = arcs.capacities("capacity")
    unlimited = capacity >= INFINITY
    # The arcs out of s, those into t, and all limited ones each hold a cut.
    cut = min(capacity[side].sum() for side in (tail == start, head == end, ~unlimited))
    demands = [(start, end, 2 * cut or 1.0)]
    network = Network(tail, head, 0, capacity, demands, nodes=range(1, nodes + 1), name=source.name)
    free = derived(network, capacity=np.where(unlimited, np.inf, 0))
    if connected(free, network.origin, network.destination)[0]:
        raise source.error(None, "a path without limits joins s to t, so no flow is the largest")
    source.note(f"the file asks for the maximum flow from {start} to {end}")
    return derived(network, seeks_max_flow=True)
