"""Three counts, a list of arcs and a list of demands: the planar, grid and Canad instances."""

from sparseqp.flow.io.readers.review import note_local_trips
from sparseqp.flow.io.readers.source import Fields, Line, NetworkFile
from sparseqp.flow.model.network import Network


def read_planar(source: NetworkFile) -> Network:
    return _read(source, list(source.lines()), "from to cost capacity")


def read_canad(source: NetworkFile) -> Network:
    source.note("ignored the fixed costs, which belong to network design")
    lines = list(source.lines())
    titled = lines and not lines[0].words[0].isdigit()
    return _read(source, lines[1:] if titled else lines, "from to cost capacity fixed_cost _ _")


def _read(source: NetworkFile, lines: list[Line], arc_fields: str) -> Network:
    header = lines[: 3 if lines and len(lines[0].words) == 1 else 1]
    counts = [(line.number, word) for line in header for word in line.words]
    if len(counts) != 3:
        raise source.error(
            header[0].number if header else 1, "expected three counts: nodes arcs demands"
        )
    nodes, n_arcs, n_demands = (
        source.count(*count, what)
        for count, what in zip(counts, ("nodes", "arcs", "demands"), strict=True)
    )
    body = lines[len(header) :]
    split = sum(len(line.words) > 3 for line in body)
    if len(body) == n_arcs + n_demands and abs(split - n_arcs) == 1:
        split = n_arcs  # one line has the wrong length, and the tables will name it
    arcs = Fields(source, body[:split], arc_fields)
    demands = Fields(source, body[split:], "origin destination amount")
    source.expect(counts[1][0], n_arcs, len(arcs.lines), "arcs")
    source.expect(counts[2][0], n_demands, len(demands.lines), "demands")
    origin, destination = (demands.integers(end, nodes).tolist() for end in demands.fields[:2])
    amount = demands.amounts("amount")
    note_local_trips(source, origin, destination, amount)
    return Network(
        arcs.integers("from", nodes),
        arcs.integers("to", nodes),
        arcs.numbers("cost"),
        arcs.capacities("capacity"),
        zip(origin, destination, amount.tolist(), strict=True),
        nodes=range(1, nodes + 1),
        name=source.name,
    )
