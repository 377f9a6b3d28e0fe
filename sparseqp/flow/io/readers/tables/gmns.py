"""What the General Modeling Network Specification adds to plain tables: units and zones."""

from typing import Any

import numpy as np

from sparseqp.flow.io.readers.source import NetworkFile, NetworkSource, companion, counted, spelling
from sparseqp.flow.io.readers.tables.sheet import Dialect, Sheet, find_header
from sparseqp.flow.model.headings import NODE_HEADINGS, plain_heading
from sparseqp.model.arrays import Vector

ZONED_NODE_HEADINGS = NODE_HEADINGS | {
    "node": "nodeid node id name",
    "zone": "zoneid",
    "type": "nodetype",
}
METRES = {
    name: size
    for names, size in (
        ("mi mile miles mph", 1609.344),
        ("km kilometer kilometers kilometre kilometres kph kmh kmph", 1000.0),
        ("m meter meters metre metres", 1.0),
        ("ft foot feet", 0.3048),
    )
    for name in names.split()
}
# A connector is free and unlimited; the other arguments of `Network` have 0 for it.
_CONNECTOR = {"capacity": np.inf, "expansion_cost": np.inf, "bundle": None}


def minutes(links: Sheet) -> Vector:
    """The free flow time of each link, from its length and speed."""
    speed = links.amounts("speed")
    links.require("speed", speed > 0, "must be above 0")
    return 60 * _unit_ratio(links.source) * links.amounts("length") / speed


def _unit_ratio(source: NetworkSource) -> float:
    """The unit of length over the distance in the unit of speed, by config.csv."""
    path = companion(source.path, "config.csv") if isinstance(source, NetworkFile) else None
    headings = {"long_length": "longlength", "speed": "speed"}
    if path:
        config = NetworkFile(path, source.reading)
        if header := find_header(config, headings, [list(headings)], Dialect()):
            table, sizes = Sheet.below(header, headings, Dialect()), []
            for field in headings:
                units = [plain_heading(spelling(word)) for word in table.words(field)]
                table.require(field, np.isin(units, list(METRES)), "that unit is not known")
                sizes.append(METRES[units[0]])
            source.note("times are in minutes, by the units of config.csv")
            return sizes[0] / sizes[1]
    source.note(
        "times are in minutes if speeds are lengths an hour (no config.csv gives the units)"
    )
    return 1.0


def centroids(nodes: Sheet) -> list[str]:
    """The nodes that no flow passes through."""
    if "type" not in nodes.fields:
        return []
    pairs = zip(nodes.words("node"), nodes.words("type"), strict=True)
    if found := [node for node, kind in pairs if "centroid" in spelling(kind)]:
        nodes.source.note("no flow passes through a centroid")
    return found


def connect_zones(nodes: Sheet, arguments: dict[str, Any]) -> dict[str, str]:
    """The node of each zone: its centroid or only node, or else a new one joined to them all.

    New nodes and their connectors are added to the ``arguments`` of `Network`.
    """
    members: dict[str, list[str]] = {}
    for node, zone in zip(nodes.words("node"), nodes.words("zone"), strict=True):
        if zone:
            members.setdefault(spelling(zone), []).append(node)
    place, central, joined = {}, set(arguments["zones"]), 0
    for zone, own in members.items():
        ends = [node for node in own if node in central] or own
        place[zone] = ends[0] if len(ends) == 1 else f"zone {zone}"
        if len(ends) > 1:
            central.difference_update(ends)  # trips pass through them to reach the new node
            central.add(place[zone])
            _add_connectors(arguments, place[zone], ends)
            joined += 1
    arguments["zones"] = central
    if joined:
        nodes.source.note(f"trips may start and end at any node of {counted(joined, 'zone')}")
    return place


def _add_connectors(arguments: dict[str, Any], zone: str, members: list[str]) -> None:
    count, points = 2 * len(members), arguments["coordinates"]
    if points is not None:
        centre = points[np.isin(arguments["nodes"], members)].mean(axis=0)
        arguments["coordinates"] = np.r_[points, [centre]]
    arguments["nodes"].append(zone)
    arguments["tail"] += [zone] * len(members) + members
    arguments["head"] += members + [zone] * len(members)
    if arguments["arc_names"]:
        arguments["arc_names"] += ["connector"] * count
    for name in ("cost", "quadratic", "minimum", "delay", "power", *_CONNECTOR):
        if arguments.get(name) is not None:
            arguments[name] += [_CONNECTOR.get(name, 0.0)] * count
