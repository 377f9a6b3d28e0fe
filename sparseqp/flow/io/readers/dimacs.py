"""The minimum-cost flow format of the first DIMACS challenge: one commodity."""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.io.readers.source import Fields, Line, NetworkFile
from sparseqp.flow.model.network import Network


def read_dimacs(source: NetworkFile) -> Network:
    lines: dict[str, list[Line]] = {"p": [], "n": [], "a": []}
    for line in source.lines():
        kind = line.words[0].lower()
        if kind in lines:
            lines[kind].append(line)
        elif not kind.startswith("c"):
            raise source.error(line.number, f"a line starts with c, p, n or a, not {kind!r:.20}")
    if len(lines["p"]) != 1:
        raise source.error(
            lines["p"][1].number if lines["p"] else None, "expected one 'p min' line"
        )
    header = Fields(source, lines["p"], "p min nodes arcs")
    at, (_, problem, nodes_word, arcs_word) = header.lines[0]
    if problem.lower() != "min":
        raise source.error(at, f"this is a 'p {problem}' problem; only 'p min' can be read")
    nodes = source.count(at, nodes_word, "nodes")
    arcs = Fields(source, lines["a"], "a from to lower upper cost")
    source.expect(at, source.count(at, arcs_word, "arcs"), len(arcs.lines), "arcs")
    lower, upper = arcs.amounts("lower"), arcs.amounts("upper", infinite=True)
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
        supply=source.balanced(supply, ["the nodes"]),
        commodity_minimum=lower,
        nodes=range(1, nodes + 1),
        name=source.name,
    )
