"""The networks of SNDlib, in its native format or XML."""

import re
from contextlib import suppress

import numpy as np

from sparseqp.flow.io.readers.links import BIDIRECTED, DIRECTED, LINK_MODELS, UNDIRECTED, as_arcs
from sparseqp.flow.io.readers.review import note_local_trips
from sparseqp.flow.io.readers.sndlib_xml import xml_sections
from sparseqp.flow.io.readers.source import Fields, Line, NetworkFile, companion
from sparseqp.flow.model.network import Network, derived
from sparseqp.model.arrays import Vector
from sparseqp.model.errors import InputError
from sparseqp.model.settings import check_choice

CAPACITY_RULES = {
    "installed": "the installed capacity",
    "module": "the installed capacity plus the largest module",
    "expand": "the installed capacity, and more at the least cost of a unit of module capacity",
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
_LINK_MODEL = re.compile(r"(?im)(?:^[ \t]*LINK_MODEL\s*=|<linkModel>)\s*((?:UN|BI)?DIRECTED)\b")


def read_sndlib(
    source: NetworkFile,
    capacity_rule: str = "auto",
    cost_rule: str = "auto",
    link_model: str | None = None,
) -> Network:
    check_choice("capacity_rule", capacity_rule, ["auto", *CAPACITY_RULES])
    check_choice("cost_rule", cost_rule, ["auto", *COST_RULES])
    is_xml = source.text.lstrip().startswith("<")
    sections, in_pixels = xml_sections(source) if is_xml else (_sections(source), False)
    position, points = _nodes(source, sections["NODES"])
    links = Fields(source, sections["LINKS"], LINK_FIELDS, extra=True)
    start, end = (links.named(field, position, "NODES") for field in ("source", "target"))
    fields = "id source target routing_unit amount max_path_length"
    demands = Fields(source, sections["DEMANDS"], fields)
    origin, destination = (demands.named(field, position, "NODES") for field in fields.split()[1:3])

    installed, routing = links.amounts("installed_capacity"), links.amounts("routing_cost")
    largest_module, unit_cost = _modules(links)
    from_point, to_point = (points[[position[node] for node in side]] for side in (start, end))
    length = _lengths(from_point, to_point, in_pixels)
    if capacity_rule == "auto":
        capacity_rule = "installed" if installed.any() else "module"
    expands = capacity_rule == "expand"
    if cost_rule == "auto":  # beside the cost of modules, no stand-in would be in the right unit
        stand_in = "length" if (length > 0).all() else "hops"
        cost_rule = "routing" if routing.any() or expands else stand_in
    if cost_rule == "length":
        links.require("id", length >= 0, "an end has no coordinates; choose another cost rule")
    capacity = {"module": installed + largest_module, "unlimited": installed + np.inf}
    cost = {"routing": routing, "module": unit_cost, "length": length}.get(cost_rule)
    source.note(f"capacity is {CAPACITY_RULES[capacity_rule]}")
    source.note(f"cost is {COST_RULES[cost_rule]}")
    model, reason = (link_model, "as asked") if link_model else _stated_link_model(source)
    source.note(f"links are {model}, {reason}: {LINK_MODELS[model]}")
    hop_limits = {word.upper() for word in demands.words("max_path_length")} - {"UNLIMITED"}
    if hop_limits or sections.get("ADMISSIBLE_PATHS"):
        source.note("path lengths and admissible paths are not enforced")
    if expands and links.numbers("setup_cost").any():
        source.note("ignored the setup costs")
    if (demands.numbers("routing_unit") != 1).any():
        source.doubt("some routing units are not 1, but each demand is taken as its value alone")
    amount = demands.amounts("amount")
    note_local_trips(source, origin, destination, amount)

    ends, two_way = list(zip(start, end, strict=True)), np.full(len(start), model != DIRECTED)
    link, arcs = as_arcs(source, ends, two_way, model, links.words("id"))
    network = Network(
        **arcs,
        cost=1.0 if cost is None else cost[link],
        capacity=capacity.get(capacity_rule, installed)[link],
        demands=zip(origin, destination, amount, strict=True),
        expansion_cost=np.where(largest_module > 0, unit_cost, np.inf)[link] if expands else None,
        nodes=position,
        coordinates=points if np.isfinite(points).any() else None,
        name=source.name,
        commodity_names=demands.words("id"),
    )
    return derived(network, opposite=np.arange(len(link)) ^ 1) if model == BIDIRECTED else network


def _stated_link_model(source: NetworkFile) -> tuple[str, str]:
    """The link model of the network's model files, if they agree, and the reason for the choice.

    They are in the folder ``models``. Those named ``NETWORK--MODEL`` may also be beside the file.
    """
    folder, own = companion(source.path, "models"), f"{source.name.lower()}--"
    paths = list(folder.iterdir()) if folder and folder.is_dir() else []
    paths = [path for path in paths if "--" not in path.name or path.name.lower().startswith(own)]
    paths += [path for path in source.path.parent.iterdir() if path.name.lower().startswith(own)]
    files = (p for p in sorted(paths) if p.is_file() and not p.name.startswith("."))
    stated = set()
    for path in files:
        with suppress(InputError):  # whatever else is kept there
            stated |= set(
                map(str.lower, _LINK_MODEL.findall(NetworkFile(path, source.reading).text))
            )
    if len(stated) == 1:
        return stated.pop(), "as the model files say"
    if not stated:
        return UNDIRECTED, "by default (see --link-model)"
    offered = [model for model in LINK_MODELS if model in stated]
    others = " and ".join(offered[1:])
    return offered[0], f"though the model files also have {others} (--link-model)"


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


def _lengths(start: Vector, end: Vector, in_pixels: bool) -> Vector:
    """Great-circle kilometres if the points can be degrees, and else plane distances."""
    if in_pixels or (abs(np.concatenate([start, end])) > (180, 90)).any():
        return np.hypot(*(start - end).T)
    (east, north), (east2, north2) = np.radians(start.T), np.radians(end.T)
    across = np.cos(north) * np.cos(north2) * np.sin((east - east2) / 2) ** 2
    haversine = np.minimum(np.sin((north - north2) / 2) ** 2 + across, 1)
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
