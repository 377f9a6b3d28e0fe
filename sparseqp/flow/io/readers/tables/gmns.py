"""What the General Modeling Network Specification adds to plain tables: times, lanes and zones."""

from typing import Any

import numpy as np

from sparseqp.flow.io.readers.source import NetworkFile, NetworkSource, companion, counted, spelling
from sparseqp.flow.io.readers.tables.sheet import Dialect, Sheet, find_header
from sparseqp.flow.model.headings import ARC_HEADINGS, NODE_HEADINGS, plain_heading
from sparseqp.flow.model.inputs import BPR_POWER
from sparseqp.model.arrays import Vector

LINK_HEADINGS = ARC_HEADINGS | {
    "name": "linkid",
    "time": "vdffftt freeflowtime fftt",
    "length": "length",
    "speed": "freespeed",
    "lanes": "lanes",
    "toll": "toll",
    "alpha": "vdfalpha",
    "beta": "vdfbeta",
}
ZONED_NODE_HEADINGS = NODE_HEADINGS | {
    "node": "nodeid node id name",
    "zone": "zoneid",
    "type": "nodetype",
}
NUMBERS = ("time", "length", "speed", "lanes", "toll", "alpha", "beta")
BPR_DELAY = 0.15  # of the free flow time, at full capacity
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


def link_figures(links: Sheet, toll_factor: float, distance_factor: float) -> dict[str, Vector]:
    """The cost, capacity and any delay curve of each link."""
    source, given, figures = links.source, set(links.fields), {}
    if "cost" in given:
        cost = links.numbers("cost")
    elif "time" in given or {"length", "speed"} <= given:
        cost = links.amounts("time") if "time" in given else _minutes(links)
        source.note("cost is the free flow time")
        figures["delay"] = cost * links.optional("alpha", BPR_DELAY)
        figures["power"] = links.optional("beta", BPR_POWER)
    elif "length" in given:
        cost = links.amounts("length")
        source.note("cost is the length")
    else:
        raise source.error(links.header.number, "there is neither a column 'cost' nor 'length'")
    for field, factor in (("toll", toll_factor), ("length", distance_factor)):
        if factor:
            if field not in given:
                raise source.error(links.header.number, f"there is no column '{field}' to weigh")
            cost = cost + factor * links.optional(field, 0.0)
    capacity = links.optional_capacities()
    if {"capacity", "lanes"} <= given:
        lanes = links.optional("lanes", 1.0)
        capacity = np.where(lanes > 0, capacity, 0) * lanes
        source.note("capacity is that of a lane times the lanes")
    return figures | {"cost": cost, "capacity": capacity}


def _minutes(links: Sheet) -> Vector:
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


def connect_zones(nodes: Sheet, arguments: dict[str, Any]) -> dict[str, str]:
    """The node of each zone: its centroid or only node, or else a new one joined to them all.

    New nodes and their connectors are added to the ``arguments`` of `Network`.
    """
    kinds = nodes.words("type") if "type" in nodes.fields else [""] * len(nodes.lines)
    members: dict[str, list[str]] = {}
    centroids: dict[str, list[str]] = {}
    for node, zone, kind in zip(nodes.words("node"), nodes.words("zone"), kinds, strict=True):
        if zone:
            group = centroids if "centroid" in spelling(kind) else members
            group.setdefault(spelling(zone), []).append(node)
    place, zones, joined = {}, [], 0
    for zone, own in (members | centroids).items():
        place[zone] = own[0] if len(own) == 1 else f"zone {zone}"
        if len(own) > 1:
            _add_connectors(arguments, place[zone], own)
            joined += 1
        if len(own) > 1 or zone in centroids:
            zones.append(place[zone])
    arguments["zones"] = zones
    if joined:
        nodes.source.note(f"trips may start and end at any node of {counted(joined, 'zone')}")
    if centroids:
        nodes.source.note("no flow passes through a centroid")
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
