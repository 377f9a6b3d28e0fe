"""The native format of SNDlib. Its links are undirected: both directions share one capacity."""

import numpy as np

from sparseqp.flow.io.readers.source import Fields, Line, NetworkFile
from sparseqp.flow.model.network import Network, derived
from sparseqp.model.arrays import Vector
from sparseqp.model.settings import check_choice

CAPACITY_RULES = {
    "installed": "the installed capacity",
    "module": "the installed capacity plus the largest module",
    "unlimited": "unlimited",
}
COST_RULES = {
    "routing": "the routing cost",
    "module": "the least cost of a unit of module capacity",
    "length": "the distance between the ends",
    "hops": "1 a link",
}
LINK_FIELDS = "id source target installed_capacity capacity_cost routing_cost setup_cost"
EARTH_RADIUS = 6371.0  # km


def read_sndlib(
    source: NetworkFile, capacity_rule: str = "auto", cost_rule: str = "auto"
) -> Network:
    check_choice("capacity_rule", capacity_rule, ["auto", *CAPACITY_RULES])
    check_choice("cost_rule", cost_rule, ["auto", *COST_RULES])
    sections = _sections(source)
    position, points = _nodes(source, sections["NODES"])
    links = Fields(source, sections["LINKS"], LINK_FIELDS, extra=True)
    start, end = (links.named(field, position, "NODES") for field in ("source", "target"))
    fields = "id source target routing_unit amount max_path_length"
    demands = Fields(source, sections["DEMANDS"], fields)
    origin, destination = (demands.named(field, position, "NODES") for field in fields.split()[1:3])

    installed, routing = links.amounts("installed_capacity"), links.amounts("routing_cost")
    largest_module, unit_cost = _modules(links)
    length = _lengths(*(points[[position[node] for node in side]] for side in (start, end)))
    if capacity_rule == "auto":
        capacity_rule = "installed" if installed.any() else "module"
    if cost_rule == "auto":
        cost_rule = "routing" if routing.any() else "length" if (length > 0).all() else "hops"
    if cost_rule == "length":
        links.require("id", length >= 0, "an end has no coordinates; choose another cost rule")
    capacity = {"installed": installed, "module": installed + largest_module}.get(capacity_rule)
    cost = {"routing": routing, "module": unit_cost, "length": length}.get(cost_rule)
    network = Network(
        [node for pair in zip(start, end, strict=True) for node in pair],
        [node for pair in zip(end, start, strict=True) for node in pair],
        1.0 if cost is None else cost.repeat(2),
        None if capacity is None else capacity.repeat(2),
        zip(origin, destination, demands.amounts("amount"), strict=True),
        nodes=position,
        bundle=np.arange(len(start)).repeat(2),
        coordinates=points if np.isfinite(points).any() else None,
        name=source.name,
        arc_names=[name + way for name in links.words("id") for way in ("", "_back")],
        commodity_names=demands.words("id"),
    )
    note = f"capacity is {CAPACITY_RULES[capacity_rule]}; cost is {COST_RULES[cost_rule]}"
    hop_limits = {word.upper() for word in demands.words("max_path_length")} - {"UNLIMITED"}
    if hop_limits or sections.get("ADMISSIBLE_PATHS"):
        note += "; path lengths and admissible paths are not enforced"
    return derived(network, note=note)


def _sections(source: NetworkFile) -> dict[str, list[Line]]:
    """The lines of each section, without their brackets."""
    sections: dict[str, list[Line]] = {}
    depth, opened = 0, 0
    for number, words in source.lines():
        text = " ".join(words)
        words = text.replace("(", " ").replace(")", " ").split()
        if text.startswith("?"):
            continue
        if depth == 0:
            if len(words) != 1 or "(" not in text:
                raise source.error(
                    number, f"expected a section such as 'NODES (', not {text!r:.60}"
                )
            entries, opened = sections.setdefault(words[0].upper(), []), number
        elif words:
            entries.append(Line(number, words))
        depth += text.count("(") - text.count(")")
    if depth:
        raise source.error(opened, "this section is never closed; is the file cut off?")
    for name in ("NODES", "LINKS", "DEMANDS"):
        if name not in sections:
            raise source.error(None, f"the section {name} is missing")
    return sections


def _nodes(source: NetworkFile, lines: list[Line]) -> tuple[dict[str, int], Vector]:
    table = Fields(source, lines, "id", extra=True)
    table.require_distinct("id", table.words("id"))
    located = Fields(source, [line for line in lines if len(line.words) > 1], "id x y")
    points = np.full((len(lines), 2), np.nan)
    points[[len(line.words) > 1 for line in lines]] = np.c_[
        located.numbers("x"), located.numbers("y")
    ]
    return {name: k for k, name in enumerate(table.words("id"))}, points


def _modules(links: Fields) -> tuple[Vector, Vector]:
    """For each link, its largest module and its least cost for a unit of capacity."""
    largest, unit_cost = np.zeros((2, len(links.lines)))
    for link, (number, words) in enumerate(links.lines):
        rest = words[len(links.fields) :]
        pairs = [Line(number, rest[k : k + 2]) for k in range(0, len(rest), 2)]
        modules = Fields(links.source, pairs, "module_capacity module_cost")
        size, cost = modules.amounts("module_capacity"), modules.amounts("module_cost")
        if size.any():
            largest[link], unit_cost[link] = size.max(), (cost[size > 0] / size[size > 0]).min()
    return largest, unit_cost


def _lengths(start: Vector, end: Vector) -> Vector:
    """Great-circle kilometres if the points can be degrees, and else plane distances."""
    if (abs(np.concatenate([start, end])) > (180, 90)).any():
        return np.hypot(*(start - end).T)
    (east, north), (east2, north2) = np.radians(start.T), np.radians(end.T)
    across = np.cos(north) * np.cos(north2) * np.sin((east - east2) / 2) ** 2
    haversine = np.minimum(np.sin((north - north2) / 2) ** 2 + across, 1)
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
