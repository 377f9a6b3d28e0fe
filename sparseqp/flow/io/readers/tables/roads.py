"""The times and delay curves of a table of roads, which may be GMNS links."""

import numpy as np

from sparseqp.flow.io.readers.tables import gmns
from sparseqp.flow.io.readers.tables.sheet import Sheet
from sparseqp.flow.model.headings import ARC_HEADINGS, BPR_CURVE, CURVE_HEADINGS, has_curves
from sparseqp.model.arrays import Vector

ROAD_HEADINGS = ARC_HEADINGS | CURVE_HEADINGS | {"length": "length distance", "toll": "toll"}
GMNS_HEADINGS = ROAD_HEADINGS | {"name": "linkid", "speed": "freespeed", "lanes": "lanes"}
ROAD_NUMBERS = (*CURVE_HEADINGS, "length", "toll", "speed", "lanes")


def road_figures(links: Sheet, toll_factor: float, distance_factor: float) -> dict[str, Vector]:
    """The cost, capacity and any delay curve of each link."""
    source, given, figures = links.source, set(links.fields), {}
    if has_curves(given) or ("cost" not in given and {"length", "speed"} <= given):
        column = next((field for field in ("time", "cost") if field in given), None)
        cost = links.amounts(column) if column else gmns.minutes(links)
        source.note("cost is the free flow time")
        alpha, power = (_coefficient(links, field) for field in BPR_CURVE)
        figures = {"delay": cost * alpha, "power": power}
    elif "cost" in given:
        cost = links.numbers("cost")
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


def _coefficient(links: Sheet, field: str) -> Vector:
    if field not in links.fields or not all(links.words(field)):
        links.source.note(f"the delay curves' {field} is {BPR_CURVE[field]:g} where none is given")
    return links.optional(field, BPR_CURVE[field])
