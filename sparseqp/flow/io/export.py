"""A flow result as CSV tables. Arcs and commodities are numbered from 1, as in the files."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO
from itertools import chain
from math import inf

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.network import Network, bundle_loads
from sparseqp.flow.proof.answer import Answer
from sparseqp.io.output import check_output, csv_text, write_text
from sparseqp.io.text import FilePath
from sparseqp.model.arrays import Vector
from sparseqp.model.settings import check_choice

Rows = Iterator[Sequence[object]]


def write_table(result: Answer, path: FilePath, table: str) -> None:
    check_choice("table", table, TABLES)
    check_output(path, result.network.files)
    rows = TABLES[table](result)
    if result.arc_time is not None and table in TIMES:
        times = chain(["time"], TIMES[table](result, result.arc_time))
        rows = ((*row, time) for row, time in zip(rows, times, strict=True))
    text = StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    write_text(path, text.getvalue())


def arc_use(result: Answer) -> Vector:
    """How full the limit is that each arc counts against, with what is added; 0 without one."""
    network = result.network
    limit = network.capacity + (0 if result.added_capacity is None else result.added_capacity)
    load = np.append(bundle_loads(network, result.arc_flow), 0.0)[network.bundle]
    return load / np.where(limit > 0, limit, inf)


def shipments(result: Answer) -> Iterator[tuple[int, int, float, float]]:
    """The commodity, node, supply and net outflow of each source and sink."""
    network, supply = result.network, result.network.supply.tocoo()
    arcs, shape = np.arange(network.n_arcs), (network.n_arcs, network.n_nodes)
    leaves, enters = (
        sp.csr_array((np.ones(len(arcs)), (arcs, end)), shape)
        for end in (network.tail, network.head)
    )
    outflow = result.flows @ (leaves - enters)
    shipped = np.ravel(outflow[supply.row, supply.col]).tolist() if supply.nnz else []
    return zip(supply.row.tolist(), supply.col.tolist(), supply.data.tolist(), shipped, strict=True)


def _ends(network: Network) -> list[tuple[str, str]]:
    pairs = zip(network.tail.tolist(), network.head.tolist(), strict=True)
    return [(str(network.nodes[tail]), str(network.nodes[head])) for tail, head in pairs]


def _arcs(result: Answer) -> Rows:
    network = result.network
    figures = {"cost": network.cost, "capacity": network.capacity, "flow": result.arc_flow}
    figures |= {"use": arc_use(result), "price": result.arc_price}
    if result.added_capacity is not None:
        figures["added"] = result.added_capacity
    yield "arc", "name", "from", "to", *figures
    rows = np.column_stack(list(figures.values())).tolist()
    for arc, (ends, row) in enumerate(zip(_ends(network), rows, strict=True)):
        yield arc + 1, network.arc_name(arc), *ends, *(x if x < inf else "" for x in row)


def _demands(result: Answer) -> Rows:
    network, unreachable = result.network, set(result.unreachable)
    yield "commodity", "name", "origin", "destination", "amount", "routed", "reachable"
    for k, figures in enumerate(np.c_[network.amount, result.routed].tolist()):
        ends = network.origin[k], network.destination[k]
        names = (str(network.nodes[end]) if end >= 0 else "" for end in ends)
        yield k + 1, network.commodity_name(k), *names, *figures, int(k not in unreachable)


def _supplies(result: Answer) -> Rows:
    network = result.network
    yield "commodity", "name", "node", "supply", "shipped"
    for k, node, *figures in shipments(result):
        yield k + 1, network.commodity_name(k), str(network.nodes[node]), *figures


def _flows(result: Answer) -> Rows:
    network, entries = result.network, result.flows.sorted_indices().tocoo()
    yield "commodity", "name", "arc", "from", "to", "flow"
    names, ends = list(map(network.commodity_name, range(network.n_commodities))), _ends(network)
    columns = entries.row.tolist(), entries.col.tolist(), entries.data.tolist()
    for k, arc, flow in zip(*columns, strict=True):
        yield k + 1, names[k], arc + 1, *ends[arc], flow


def _paths(result: Answer) -> Rows:
    yield "commodity", "name", "flow", "nodes", "arcs"
    for k, amount, nodes, arcs in result.paths():
        route = " > ".join(map(str, nodes)), " ".join(str(arc + 1) for arc in arcs)
        yield k + 1, result.network.commodity_name(k), amount, *route


def _arc_times(result: Answer, time: Vector) -> Iterable[object]:
    return np.where(result.network.capacity > 0, time.astype(object), "")


def _trip_times(result: Answer, time: Vector) -> Iterable[object]:
    pairs = zip((result.flows @ time).tolist(), result.routed.tolist(), strict=True)
    return (total / trips if trips else "" for total, trips in pairs)


def _path_times(result: Answer, time: Vector) -> Iterable[object]:
    return (float(time[list(path.arcs)].sum()) for path in result.paths())


TIMES = {"arcs": _arc_times, "demands": _trip_times, "paths": _path_times}  # a last column
TABLES = {
    "arcs": _arcs,
    "demands": _demands,
    "supplies": _supplies,
    "flows": _flows,
    "paths": _paths,
}
