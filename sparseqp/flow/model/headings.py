"""What people call the columns of their tables, and data frames read by those names."""

import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector

# For each field, its headings as `plain_heading` leaves them; an earlier one prevails.
_START = "from origin source tail start fromnode startnode src fromnodeid fromid initnode"
_END = "to destination target head end sink tonode endnode dest dst tonodeid toid termnode"
ARC_HEADINGS = {
    "from": _START,
    "to": _END,
    "cost": "cost unitcost costperunit costs weight",
    "capacity": "capacity cap capacities maximum max maxflow maximumflow maxcapacity upper "
    "upperbound upperlimit ub",
    "minimum": "minimum min minflow minimumflow minload minimumload mincapacity minimumcapacity "
    "lower lowerbound lowerlimit lb",
    "quadratic": "quadratic quadraticcost",
    "expansion_cost": "expansioncost upgradecost",
    "bundle": "bundle",
    "commodity": "commodity commodities commodityname commodityid product good goods",
    "directed": "directed isdirected oneway isoneway unidirectional",
    "two_way": "twoway istwoway undirected bidirectional bidirected bothways bothdirections",
    "direction": "direction dir",
    "name": "name arc link edge id arcid linkid edgeid",
}
# A road takes time * (1 + alpha * (load / capacity)**beta).
CURVE_HEADINGS = {
    "time": "vdffftt vdffftt1 freeflowtime freeflowtraveltime fftt fft fftime t0",
    "alpha": "vdfalpha vdfalpha1 bpralpha alpha bprb b",
    "beta": "vdfbeta vdfbeta1 bprbeta beta bprpower power",
}
BPR_CURVE = {"alpha": 0.15, "beta": 4.0}  # Bureau of Public Roads, Traffic Assignment Manual (1964)
DEMAND_HEADINGS = {
    "origin": f"{_START} ozoneid onodeid originzone fromzone orig o",
    "destination": f"{_END} dzoneid dnodeid destinationzone tozone d",
    "amount": "amount demand quantity volume flow trips qty",
    "node": "node nodeid",
    "supply": "supply",
    "commodity": "commodity name product id commodityname commodityid good goods",
}
NODE_HEADINGS = {
    "node": "node name id nodeid",
    "x": "x lon longitude lng long xcoord",
    "y": "y lat latitude ycoord",
}
TRIP_FIELDS = ("origin", "destination", "amount")
_UNNAMED = re.compile(r"level_\d|f\d|0")  # what pandas and numpy call a column without a name


def plain_heading(heading: object) -> str:
    """A heading without its case, spacing, punctuation and units in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(heading)[:200].lower())


def find_columns(cells: Sequence[object], headings: Mapping[str, str]) -> dict[str, list[int]]:
    """Where each field is, by its best heading."""
    names, found = list(map(plain_heading, cells)), {}
    for field, accepted in headings.items():
        for heading in accepted.split():
            if heading in names:
                found[field] = [k for k, name in enumerate(names) if name == heading]
                break
    return found


def is_positional(labels: Iterable[object]) -> bool:
    """Whether the labels are 0, 1, 2 and so on, as pandas makes them where it is given none."""
    return all(str(label) == str(k) for k, label in enumerate(labels))


def has_curves(fields: Collection[str]) -> bool:
    """Whether arcs with these columns are roads. A cost beside a time may well be money."""
    if "time" in fields:
        return "cost" not in fields
    return all(field in fields for field in ("cost", *BPR_CURVE))


def named_columns(table: Any) -> list[tuple[Any, list[Any]]] | None:
    """The heading and values of each column, if the table has headings.

    It may be a data frame, a structured array, a dict of columns, or dicts or named tuples as rows.
    """
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        if any(name is not None for name in table.index.names):  # as after groupby or set_index
            table = table.reset_index(allow_duplicates=True)
        cells = table.astype(object).where(table.notna(), None)
        return [(name, cells.iloc[:, k].tolist()) for k, name in enumerate(table.columns)]
    names = getattr(table, "columns", None) or getattr(getattr(table, "dtype", 0), "names", None)
    if isinstance(table, Mapping) and table and all(isinstance(key, str) for key in table):
        names = list(table) if all(hasattr(cells, "__len__") for cells in table.values()) else None
    if names:
        return [(name, list(table[name])) for name in names]
    if isinstance(table, list | tuple) and table:
        if all(isinstance(row, Mapping) for row in table):
            names = dict.fromkeys(name for row in table for name in row)
            return [(name, [row.get(name) for row in table]) for name in names]
        if hasattr(table[0], "_fields") and {type(row) for row in table} == {type(table[0])}:
            return list(zip(table[0]._fields, map(list, zip(*table, strict=True)), strict=True))
    return None


def by_field(
    argument: str, columns: list[tuple[Any, list[Any]]], headings: Mapping[str, str]
) -> tuple[dict[str, list[Any]], list[tuple[Any, list[Any]]]]:
    """The values of each field that has a column, and the other columns."""
    found = find_columns([name for name, _ in columns], headings)
    for field, places in found.items():
        if len(places) > 1:
            raise InputError(f"{argument} has {len(places)} columns that could be '{field}'")
    used = {places[0] for places in found.values()}
    others = [column for k, column in enumerate(columns) if k not in used]
    return {field: columns[places[0]][1] for field, places in found.items()}, others


def trip_columns(columns: list[tuple[Any, list[Any]]]) -> dict[str, list[Any]]:
    """Origins, destinations, amounts and any names. Of three columns, unknown ones go in order."""
    wanted = (*TRIP_FIELDS, "commodity") if len(columns) > 3 else TRIP_FIELDS
    fields, others = by_field("demands", columns, {name: DEMAND_HEADINGS[name] for name in wanted})
    missing = [field for field in TRIP_FIELDS if field not in fields]
    if missing and len(columns) != 3:
        listed = ", ".join(str(name) for name, _ in columns)
        raise InputError(f"demands has no column '{missing[0]}', but only {listed:.80}")
    named = [name for name, _ in others if not _UNNAMED.fullmatch(str(name))]
    if not missing:
        warn_ignored("demands", others)
    elif len(missing) > 1 and named and not is_positional([name for name, _ in columns]):
        pairs = zip(others, missing, strict=True)
        taken = ", ".join(f"{name!r} as the {field}" for (name, _), field in pairs)
        warnings.warn(f"the columns of demands are taken in order: {taken}", stacklevel=2)
    return fields | {field: values for field, (_, values) in zip(missing, others, strict=False)}


def arc_columns(table: Any) -> dict[str, Any]:
    """The arguments of `Network` that a table of arcs holds."""
    fields: dict[str, Any]
    columns = named_columns(table)
    if columns is None:
        raise InputError("give both tail and head, or a data frame of arcs in place of the two")
    with_curves = ARC_HEADINGS | CURVE_HEADINGS
    are_roads = has_curves(find_columns([name for name, _ in columns], with_curves))
    headings = with_curves if are_roads else ARC_HEADINGS
    fields, others = by_field("the table of arcs", columns, headings)
    for field in sorted(fields.keys() & {"commodity", "directed", "two_way", "direction"}):
        raise InputError(f"a table of arcs with a column '{field}' needs flow.read(arcs, demands)")
    for field in sorted({"from", "to"} - fields.keys()):
        raise InputError(f"the table of arcs has no column '{field}'")
    warn_ignored("the table of arcs", others)
    defaults = {"minimum": 0.0, "quadratic": 0.0} | BPR_CURVE
    for field in fields.keys() & defaults.keys():
        fields[field] = [defaults[field] if value is None else value for value in fields[field]]
    if are_roads:
        fields = BPR_CURVE | {"time": fields.get("cost")} | fields
        size = len(fields["from"])
        time, alpha, power = (as_finite_vector(k, fields.pop(k), size) for k in CURVE_HEADINGS)
        fields |= {"cost": time, "delay": time * alpha, "power": power}
    arguments = {"from": "tail", "to": "head", "name": "arc_names"}
    return {arguments.get(field, field): values for field, values in fields.items()}


def warn_ignored(argument: str, columns: list[tuple[Any, list[Any]]]) -> None:
    if columns:
        names = ", ".join(str(name) for name, _ in columns)
        warnings.warn(f"ignored columns of {argument}: {names:.200}", stacklevel=2)
