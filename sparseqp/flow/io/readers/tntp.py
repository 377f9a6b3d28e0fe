"""The road networks of Transportation Networks for Research."""

import re
from itertools import zip_longest
from pathlib import Path

import numpy as np

from sparseqp.flow.io.readers.review import note_local_trips
from sparseqp.flow.io.readers.source import (
    Fields,
    Line,
    NetworkFile,
    companion,
    counted,
    required_companion,
)
from sparseqp.flow.model.network import Network
from sparseqp.io.text import plain_name
from sparseqp.model.arrays import INFINITY, Indices, Vector
from sparseqp.model.errors import InputError

TOTAL_TOLERANCE = 1e-3  # published totals were summed before the trips were rounded
_LINK = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll"),
)
_NAME = re.compile(r"(.*)_(?:net|trips|nodes?)(\.\w+(?:\.txt)?)", re.I)


def tntp_files(path: Path, trips: Path | None) -> list[Path]:
    """The net file, the trips file and, if there is one, the node file, from any of them."""
    match = _NAME.fullmatch(plain_name(path).name)
    if not match:
        if trips is None:
            raise InputError(
                f"{path}: name the files NAME_net.tntp and NAME_trips.tntp, or give both"
            )
        return [path, trips]
    net, own_trips, node = (f"{match[1]}_{part}{match[2]}" for part in ("net", "trips", "node"))
    given = plain_name(path).name.lower()
    files = [
        path if given == net.lower() else required_companion(path, net),
        trips or (path if given == own_trips.lower() else required_companion(path, own_trips)),
        companion(path, node),
    ]
    return [file for file in files if file]


def read_tntp(
    net: NetworkFile,
    trips: NetworkFile,
    node: NetworkFile | None = None,
    toll_factor: float = 0.0,
    distance_factor: float = 0.0,
    open_links: bool = False,
) -> Network:
    """The cost is the free flow time, plus the weighted toll and length.

    Trips of zero or within a zone are dropped.
    """
    tags, lines = _split(net)
    for tag in ("NUMBER OF NODES", "NUMBER OF LINKS"):
        if tag not in tags:
            raise net.error(None, f"the metadata lack <{tag}>; is this a TNTP net file?")
    first_thru = net.count(*tags.get("FIRST THRU NODE", (1, "1")), "the first thru node")
    _require_usual_order(net)
    lines = _with_gaps(net, lines)
    links = _through("toll" if toll_factor else "free_flow_time", net, lines)
    stated = tags["NUMBER OF LINKS"]
    net.expect(stated[0], net.count(*stated, "links"), len(lines), "links")
    nodes = _node_ids(links, net.count(*tags["NUMBER OF NODES"], "nodes"))
    time, capacity = links.numbers("free_flow_time", infinite=True), links.capacities("capacity")
    links.require("free_flow_time", time > -INFINITY, "must be finite")
    if (endless := time >= INFINITY).any():
        which = f"{counted(int(endless.sum()), 'link')} with an infinite or empty free flow time"
        net.doubt(
            f"gave a time of 0 to {which}"
            if open_links
            else f"gave a capacity of 0 to {which} (to give them a time of 0, give --open-links)"
        )
        time[endless], capacity[endless & (not open_links)] = 0, 0
    cost = time
    for field, name, factor in (
        ("toll", "toll_factor", toll_factor),
        ("length", "distance_factor", distance_factor),
    ):
        if factor:
            cost = cost + factor * links.numbers(field)
        elif (hint := tags.get(name.replace("_", " ").upper())) and hint[1].strip("0."):
            net.note(f"the file suggests a {name} of {hint[1]}, which applies only if given")
    delay = power = None
    tolls = (word for line in lines for word in line.words[_LINK.index("toll") :][:1])
    if not toll_factor and (tolled := sum(bool(word.strip("0.")) for word in tolls)):
        net.note(f"ignored the tolls of {counted(tolled, 'link')} (see --toll-factor)")
    try:
        delay, power = _delay_curves(net, lines, time)
    except InputError as error:  # only an equilibrium needs them
        net.note(f"no delay curves were read ({error})")
    return Network(
        _ids(links, "init_node", nodes),
        _ids(links, "term_node", nodes),
        cost,
        capacity,
        _demands(trips, nodes),
        nodes=nodes,
        delay=delay,
        power=power,
        zones=nodes[nodes < first_thru],
        coordinates=_coordinates(node, nodes) if node else None,
        name=re.sub("(?i)_net$", "", net.name),
    )


def _require_usual_order(net: NetworkFile) -> None:
    """Fields go by position, and their headings are only a comment."""
    if header := re.search(r"(?im)^[ \t]*~[ \t]*(init|tail|from).*", net.text):
        places = [header[0].lower().find(word) for word in ("capacity", "length", "free")]
        if min(places) >= 0 and places != sorted(places):
            line = net.text.count("\n", 0, header.start()) + 1
            raise net.error(line, f"the fields of TNTP links must be {' '.join(_LINK)}, in order")


def _with_gaps(net: NetworkFile, lines: list[Line]) -> list[Line]:
    """An empty field between tabs would shift the later ones. An empty time counts as infinite."""
    width, texts = max((len(line.words) for line in lines), default=0), net.text.split("\n")
    mended, short = [], []
    for number, words in lines:
        if len(words) < width:
            cells = re.split(r" *\t *", texts[number - 1].partition("~")[0].strip("; \t\r"))
            if len(cells) == width and list(filter(None, cells)) == words:
                pairs = zip_longest(cells, _LINK[:width])
                words = [cell or "inf" * (field == "free_flow_time") for cell, field in pairs]
            else:
                short.append(number)
        mended.append(Line(number, words))
    if short:
        net.doubt(
            f"fields may be missing from {counted(len(short), 'link')}, first on line {short[0]}, "
            f"as others have {width}"
        )
    return mended


def _node_ids(links: Fields, count: int) -> Indices:
    """From 1 to the stated count; or the ids in use, if some are larger and they are no more."""
    ends = np.c_[links.numbers("init_node"), links.numbers("term_node")]
    ids = np.unique(ends)
    whole = ((ids >= 0) & (ids < 2**53) & (ids % 1 == 0)).all()
    if not whole or len(ids) > count or ((ids >= 1) & (ids <= count)).all():
        return np.arange(1, count + 1)
    remark = f"the nodes are not numbered from 1 to {count}, but from {ids[0]:.0f} to {ids[-1]:.0f}"
    if len(ids) == count:
        links.source.note(remark)
    else:  # a slip of the finger would look the same
        links.source.doubt(f"{remark}, and the links use only {len(ids)}")
    return ids.astype(np.int64)


def _ids(table: Fields, field: str, nodes: Indices) -> Indices:
    if not len(nodes) or (nodes[0], nodes[-1]) == (1, len(nodes)):
        return table.integers(field, len(nodes))
    ids = table.numbers(field)
    table.require(field, np.isin(ids, nodes), "no link starts or ends at that node")
    return ids.astype(np.int64)


def _through(last: str, net: NetworkFile, lines: list[Line]) -> Fields:
    """The links, which must have every field up to this one."""
    return Fields(net, lines, " ".join(_LINK[: _LINK.index(last) + 1]), extra=True)


def _delay_curves(net: NetworkFile, lines: list[Line], time: Vector) -> tuple[Vector, Vector]:
    links = _through("power", net, lines)
    links.require("free_flow_time", time >= 0, "must be 0 or more")
    return time * links.amounts("b"), links.amounts("power")


def _split(source: NetworkFile) -> tuple[dict[str, tuple[int, str]], list[Line]]:
    """The line and value of each metadata tag, and the other lines."""
    tags, lines = {}, []
    for number, text in enumerate(source.text.split("\n"), 1):
        if tag := re.match(r"\s*<(.*?)>\s*([^\s~]*)", text):
            tags[" ".join(tag[1].upper().split())] = number, tag[2]
        elif words := text.partition("~")[0].replace(";", " ").replace(":", " : ").split():
            lines.append(Line(number, words))
    return tags, lines


def _demands(source: NetworkFile, nodes: Indices) -> list[tuple[int, int, float]]:
    tags, lines = _split(source)
    if not lines:
        raise source.error(None, "there are no trips in this file")
    entries, origins, origin = [], [], None
    for number, words in lines:
        if words[0].lower() == "origin" and len(words) > 1:
            origins.append(Line(number, words[1:2]))
            origin, words = words[1], words[2:]
        if origin is None:
            raise source.error(number, "expected 'Origin N' before the first trips")
        if len(words) % 3 or set(words[1::3]) - {":"}:
            raise source.error(number, "expected 'destination : trips;' or 'Origin N'")
        pairs = zip(words[::3], words[2::3], strict=True)
        entries += [Line(number, [origin, *pair]) for pair in pairs]
    _ids(Fields(source, origins, "origin"), "origin", nodes)
    table = Fields(source, entries, "origin destination trips")
    start, end = _ids(table, "origin", nodes), _ids(table, "destination", nodes)
    amount = table.amounts("trips")
    if stated := tags.get("TOTAL OD FLOW"):
        total = source.number(*stated, "total flow")
        if abs(total - amount.sum()) > TOTAL_TOLERANCE * total:
            raise source.error(
                stated[0],
                f"the header says {total:.10g} trips, but the file has {amount.sum():.10g}; "
                "if that is right, correct or remove this line",
            )
    note_local_trips(source, start, end, amount)
    keep = (amount > 0) & (start != end)
    return list(zip(*(column[keep].tolist() for column in (start, end, amount)), strict=True))


def _coordinates(source: NetworkFile, nodes: Indices) -> Vector:
    lines = _split(source)[1]
    titled = lines and not lines[0].words[0].isdigit()
    table = Fields(source, lines[1:] if titled else lines, "node x y", extra=True)
    if len(table.lines) < len(nodes):
        source.note(f"{source.title} places only {len(table.lines):,} of the nodes")
    points = np.full((len(nodes), 2), np.nan)
    at = np.searchsorted(nodes, _ids(table, "node", nodes))
    points[at] = np.c_[table.numbers("x"), table.numbers("y")]
    return points
