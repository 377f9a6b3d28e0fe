"""Check the arguments of `Network`, and turn them into its attributes."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from math import fsum, isnan
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.model.headings import (
    BPR_CURVE,
    TRIP_FIELDS,
    is_positional,
    named_columns,
    trip_columns,
)
from sparseqp.model.arrays import INFINITY, Indices, Vector
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector, as_floats, as_limits, as_matrix

MAX_NODES = 10**7
# Integer nodes are their own positions if the largest is at most this, or this multiple of them.
ALWAYS_NUMBERED, IDS_PER_NODE = 10_000, 10
SUM_ERROR = 16 * float(np.finfo(float).eps)  # what rounding may add to a sum, over its terms


class Terms(NamedTuple):
    """The pairs on which a commodity has its own cost or limits, sorted by commodity, then arc."""

    commodity: Indices
    arc: Indices
    cost: Vector
    lower: Vector
    upper: Vector


class Trips(NamedTuple):
    """Demands as the user gave them, by column."""

    origin: list[Any]
    destination: list[Any]
    amount: Vector
    names: list[Any] | None


class NodeIndex:
    """The position of each node label."""

    def __init__(self, nodes: Any) -> None:
        if isinstance(nodes, Integral):
            if not 0 <= int(nodes) <= MAX_NODES:
                raise InputError(f"nodes must be from 0 to {MAX_NODES:,}; got {nodes}")
            nodes = range(int(nodes))
        self.nodes: tuple[Hashable, ...] = tuple(labels("nodes", nodes))
        self._position = {node: k for k, node in enumerate(self.nodes)}
        if len(self._position) < len(self.nodes):
            twice = next(node for k, node in enumerate(self.nodes) if self._position[node] != k)
            raise InputError(f"nodes holds {twice!r} twice")

    def in_order(self, table: Any, axis: str, fill: float) -> Any:
        """A data frame whose "columns" or "index" are nodes, with all nodes there in order."""
        names = list(getattr(table, axis)) if hasattr(table, "iloc") else []
        if is_positional(names) or len(set(names) & self._position.keys()) < len(names):
            return table
        return table.reindex(**{axis: list(self.nodes)}, fill_value=fill)

    def require_in_order(self, name: str, names: list[Any]) -> None:
        """Labels that are not all nodes go by position, so none of them may say otherwise."""
        if not is_positional(names) and any(
            self._position.get(label, k) != k for k, label in enumerate(names)
        ):
            odd = next(x for x in names if x not in self._position or names.count(x) > 1)
            raise InputError(
                f"{name} is labelled by node, but {odd!r} is no node or is there twice; "
                "to go by position, pass an array"
            )

    def find(self, name: str, values: Any) -> Indices:
        values = labels(name, values)
        try:
            return np.array([self._position[value] for value in values], np.int32)
        except KeyError as error:
            node = error.args[0]
            raise InputError(
                f"{name}[{values.index(node)}] is {node!r}, which is not a node of the network"
            ) from None


def default_nodes(tail: list[Any], head: list[Any], named: list[Any], sizes: list[int]) -> Any:
    """The ends of the arcs: from 0 to the largest if they are dense integers, else as they appear.

    ``named`` are the nodes of the demands and zones. ``sizes`` are those of tables by node.
    """
    ends = list(dict.fromkeys(end for arc in zip(tail, head, strict=True) for end in arc))
    if not all(isinstance(end, Integral) and 0 <= int(end) < MAX_NODES for end in ends):
        return ends
    count = max(ends, default=-1) + 1
    if count <= max(ALWAYS_NUMBERED, IDS_PER_NODE * len(ends)) or count in sizes:
        return count
    isolated = (node for node in named if isinstance(node, Integral) and 0 <= int(node) < count)
    return list(dict.fromkeys([*ends, *isolated]))


def labels(name: str, values: Any, size: int | None = None) -> list[Any]:
    """A list of hashable values."""
    try:
        if isinstance(values, str):
            raise TypeError("it is one string")
        values = values.tolist() if hasattr(values, "tolist") else list(values)
        hash(tuple(values))
    except TypeError as error:
        raise InputError(f"{name} must be a sequence of labels: {error}") from None
    if size is not None and len(values) != size:
        raise InputError(f"{name} has {len(values)} entries, but needs {size}, one for each arc")
    return values


def as_ends(name: str, values: Any, size: int | None = None) -> list[Any]:
    """One end of each arc. Gaps in a table must not pass for a node that joins their arcs."""
    ends = labels(name, values, size)
    for arc, end in enumerate(ends):
        if end is None or (isinstance(end, float) and isnan(end)):
            raise InputError(
                f"{name}[{arc}] is {end}, but must name a node; pandas keeps a name such as NA "
                "only with keep_default_na=False"
            )
    return ends


def nonnegative(name: str, values: Vector) -> Vector:
    if (values < 0).any():
        index = int(values.argmin())
        raise InputError(f"{name}[{index}] is {values[index]:g}, but must be 0 or more")
    return values


def as_bundles(bundle: Any, capacity: Vector) -> tuple[Indices, Vector]:
    """The shared limit of each arc, or -1, and the size of each limit."""
    leader = np.arange(len(capacity))  # the first arc of the same bundle
    if bundle is not None:
        first: dict[Hashable, int] = {}
        for arc, label in enumerate(labels("bundle", bundle, len(capacity))):
            leader[arc] = arc if label is None else first.setdefault(label, arc)
    for arc in np.flatnonzero(capacity != capacity[leader])[:1]:
        raise InputError(
            f"arcs {leader[arc]} and {arc} are in one bundle, but their capacities are "
            f"{capacity[leader[arc]]:g} and {capacity[arc]:g}; give each the bundle's capacity"
        )
    limited = np.isfinite(capacity)
    number = np.full(len(capacity), -1, np.int32)
    leaders, number[limited] = np.unique(leader[limited], return_inverse=True)
    return number, capacity[leaders]


def as_curves(delay: Any, power: Any, arcs: int) -> dict[str, Vector]:
    """The attributes ``delay`` and ``power``, if there are delay curves."""
    if delay is None:
        if power is not None:
            raise InputError("power is the exponent of the delay curves, so it needs delay")
        return {}
    given = {"delay": delay, "power": BPR_CURVE["beta"] if power is None else power}
    return {
        name: nonnegative(name, as_finite_vector(name, values, arcs, ", one for each arc"))
        for name, values in given.items()
    }


def as_minimum(minimum: Any, arcs: int) -> Vector | None:
    """The least load of each arc, or None if all are 0."""
    loads = nonnegative("minimum", as_finite_vector("minimum", minimum, arcs, ", one for each arc"))
    for arc in np.flatnonzero(loads >= INFINITY)[:1]:
        raise InputError(f"minimum[{arc}] is {loads[arc]:g}, but must be below {INFINITY:g}")
    return loads if loads.any() else None


def as_expansion_cost(cost: Any, bundle: Indices, opposite: Indices | None = None) -> Vector | None:
    """Infinite where no capacity can be added. Arcs that grow together must agree."""
    if cost is None:
        return None
    cost = as_limits("expansion_cost", cost, len(bundle), ", one for each arc", np.inf)
    _, first, number = np.unique(bundle, return_index=True, return_inverse=True)
    partner = first[number] if opposite is None else opposite
    for arc in np.flatnonzero((bundle >= 0) & (cost != cost[partner]))[:1]:
        raise InputError(
            f"arcs {partner[arc]} and {arc} get their capacity together, but their expansion "
            f"costs are {cost[partner[arc]]:g} and {cost[arc]:g}"
        )
    return nonnegative("expansion_cost", cost)


def as_supply(trips: Trips | None, supply: Any, index: NodeIndex, at_most: bool) -> sp.csr_array:
    if (trips is None) == (supply is None):
        raise InputError("give the commodities either as demands or as supply")
    if trips is not None:
        if at_most:
            raise InputError("supply_at_most applies to supplies at nodes, not to demands")
        return _demand_supply(trips, index)
    axis = "index" if getattr(supply, "ndim", 2) == 1 else "columns"
    if hasattr(supply := index.in_order(supply, axis, 0.0), "iloc"):
        index.require_in_order("supply", list(getattr(supply, axis)))
    matrix = as_matrix("supply", supply).tocsr()
    if matrix.shape[1] != len(index.nodes):
        raise InputError(
            f"supply has shape {matrix.shape}, but needs {len(index.nodes)} columns, one a node"
        )
    if at_most:
        return matrix
    for row, conflict in unbalanced(matrix):
        raise InputError(f"supply[{row}] sums to {conflict}")
    # What is left comes from decimals that were cut short, and goes to the largest entry.
    excess = matrix.sum(axis=1)
    for row in np.flatnonzero(abs(excess) > SUM_ERROR / 8 * abs(matrix).sum(axis=1)).tolist():
        entries = matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]]
        entries[abs(entries).argmax()] -= fsum(entries)
    return matrix


def unbalanced(supply: sp.csr_array) -> Iterator[tuple[int, str]]:
    """The commodities whose sources and sinks differ, each with the sum and what to do about it.

    They may differ from the tenth digit on, unless that is a thousandth of a unit or of an entry.
    """
    excess, size = supply.sum(axis=1), abs(supply).sum(axis=1)
    for row in np.flatnonzero(abs(excess) > SUM_ERROR * size).tolist():
        entries = supply[[row]].data
        allowed = min(1e-10 * size[row], 1e-3 * abs(entries[entries != 0]).min(initial=1))
        if abs(total := fsum(entries)) > max(allowed, SUM_ERROR * size[row]):
            sent, taken = fsum(entries[entries > 0]), -fsum(entries[entries < 0])
            conflict = f"{total:g}, but sources and sinks must balance to 0"
            if (share := abs(total) / max(sent, taken)) < 1e-6:
                conflict += (
                    f". That is only {share:.1e} of the total, as from rounding to float32; "
                    f"it is accepted with the sinks multiplied by {sent / taken!r} in float64"
                )
            else:
                conflict += ". If supplies are upper limits, give supply_at_most (--supply-at-most)"
            yield row, conflict


def as_trips(demands: Any, ends: Iterable[Hashable] = ()) -> Trips | None:
    """The ``ends`` of the arcs help to tell a matrix of trips from a list."""
    if demands is None:
        return None
    if (matrix := trip_matrix(demands, ends)) is not None:
        demands = matrix.stack().dropna().loc[lambda amount: amount != 0]
    if hasattr(demands, "iloc") and demands.ndim == 1:  # a series by origin and destination
        demands = demands.reset_index(allow_duplicates=True)
    if isinstance(demands, Iterator):
        demands = list(demands)
    if columns := named_columns(demands):
        fields = trip_columns(columns)
    else:
        if isinstance(demands, Mapping):
            demands = [(*pair, x) if isinstance(pair, tuple) else () for pair, x in demands.items()]
        try:
            rows = demands.to_numpy() if hasattr(demands, "to_numpy") else demands
            rows = rows.tolist() if isinstance(rows, np.ndarray) else list(rows)
            lists = map(list, zip(*rows, strict=True) if rows else ((), (), ()))
            fields = dict(zip(TRIP_FIELDS, lists, strict=True))
        except (TypeError, ValueError):
            raise InputError(
                "demands must be a sequence of (origin, destination, amount)"
            ) from None
    amount = as_finite_vector("the amount of demands", fields["amount"])
    origin, destination = (labels(f"the {end} of demands", fields[end]) for end in TRIP_FIELDS[:2])
    if not len(origin) == len(destination) == len(amount):
        raise InputError("the columns of demands differ in length")
    nonnegative("the amount of demands", amount)
    return Trips(origin, destination, amount, fields.get("commodity"))


def trip_matrix(frame: Any, ends: Iterable[Hashable] = ()) -> Any:
    """A data frame, if it is a pivot table, or has nodes or the same labels down and across.

    Labels are matched as text, since pandas reads 7 as a number in the index and not in the header.
    """
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        return None
    down, across = ({str(label): label for label in axis} for axis in frame.axes)
    nodes = {str(end): end for end in ends}
    is_pivot = frame.index.name is not None and frame.columns.name is not None
    is_square = len(frame) > 0 and down.keys() == across.keys()
    has_nodes = not is_positional(frame.index) and (down | across).keys() <= nodes.keys()
    if is_pivot or ((is_square or has_nodes) and list(frame.columns) != [0, 1, 2]):
        spelt = down | nodes
        return frame.rename(columns={label: spelt.get(k, label) for k, label in across.items()})
    return None


def _demand_supply(trips: Trips, index: NodeIndex) -> sp.csr_array:
    origin = index.find("the origin of demands", trips.origin)
    destination = index.find("the destination of demands", trips.destination)
    at = np.tile(np.arange(len(origin)), 2), np.r_[origin, destination]
    supply = sp.csr_array((np.r_[trips.amount, -trips.amount], at), (len(origin), len(index.nodes)))
    supply.eliminate_zeros()
    return supply


def as_terms(cost: Any, minimum: Any, capacity: Any, count: int, arc_cost: Vector) -> Terms:
    shape = count, len(arc_cost)
    given = [
        _entries("commodity_cost", cost, shape, -INFINITY, INFINITY),
        _entries("commodity_minimum", minimum, shape, 0, INFINITY),
        _entries("commodity_capacity", capacity, shape, 0, np.inf),
    ]
    pairs = np.unique(np.concatenate([keys for keys, _ in given]))
    commodity, arc = np.divmod(pairs, max(len(arc_cost), 1))
    columns = arc_cost[arc], np.zeros(len(arc)), np.full(len(arc), np.inf)
    for column, (keys, values) in zip(columns, given, strict=True):
        column[np.searchsorted(pairs, keys)] = values
    own_cost, lower, upper = columns
    upper[upper >= INFINITY] = np.inf
    for k in np.flatnonzero(lower > upper)[:1]:
        raise InputError(
            f"commodity_minimum[{commodity[k]}, {arc[k]}] is {lower[k]:g}, "
            f"above the commodity's capacity of {upper[k]:g}"
        )
    differs = (own_cost != arc_cost[arc]) | (lower > 0) | (upper < np.inf)
    return Terms(*(column[differs] for column in (commodity, arc, *columns)))


def _entries(
    name: str, values: Any, shape: tuple[int, int], least: float, most: float
) -> tuple[Indices, Vector]:
    """The flat positions and the values of the entries that a matrix or a dict states."""
    if values is None:
        return np.empty(0, np.int64), np.empty(0)
    try:
        if sp.issparse(values):
            stored = sp.coo_array(values, copy=True)
            stored.sum_duplicates()
            if stored.shape != shape:
                raise ValueError(stored.shape)
            keys, data = np.ravel_multi_index(stored.coords, shape), stored.data
        elif isinstance(values, Mapping):
            rows, columns = np.array(list(values) or np.empty((0, 2), int)).T
            keys, data = np.ravel_multi_index((rows, columns), shape), list(values.values())
        else:
            data = np.broadcast_to(values, shape).ravel()
            keys = np.arange(len(data))
    except (TypeError, ValueError):
        raise InputError(f"{name} must fit the shape {shape}, commodities by arcs") from None
    data = as_floats(name, data)
    for k in np.flatnonzero(~((data >= least) & (data <= most)))[:1]:
        row, column = divmod(keys[k], shape[1])
        wanted = "0 or more" if data[k] < 0 == least else "a finite number"
        raise InputError(f"{name}[{row}, {column}] is {data[k]:g}, but must be {wanted}")
    return keys, data


def as_coordinates(coordinates: Any, index: NodeIndex) -> Vector | None:
    if coordinates is None:
        return None
    points = as_floats("coordinates", index.in_order(coordinates, "index", np.nan))
    nodes = len(index.nodes)
    if points.shape != (nodes, 2):
        raise InputError(f"coordinates has shape {points.shape}, but needs ({nodes}, 2)")
    return points
