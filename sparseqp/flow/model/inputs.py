"""Check the arguments of `Network`, and turn them into its attributes."""

from collections.abc import Hashable, Iterator, Mapping
from math import fsum
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.model.arrays import INFINITY, Indices, Vector, as_finite_vector, as_floats, as_matrix
from sparseqp.model.errors import InputError

MAX_NODES = 10**7
BPR_POWER = 4.0  # Bureau of Public Roads, Traffic Assignment Manual (1964)
SUM_ERROR = 16 * float(np.finfo(float).eps)  # what rounding may add to a sum, over its terms


class Terms(NamedTuple):
    """The pairs on which a commodity has its own cost or limits, sorted by commodity, then arc."""

    commodity: Indices
    arc: Indices
    cost: Vector
    lower: Vector
    upper: Vector


class NodeIndex:
    """The position of each node label."""

    def __init__(self, nodes: Any, tail: list[Any], head: list[Any]) -> None:
        if nodes is None:
            nodes = list(dict.fromkeys(end for arc in zip(tail, head, strict=True) for end in arc))
            if all(isinstance(end, Integral) and 0 <= int(end) < MAX_NODES for end in nodes):
                nodes = max(nodes, default=-1) + 1
        if isinstance(nodes, Integral):
            if not 0 <= int(nodes) <= MAX_NODES:
                raise InputError(f"nodes must be from 0 to {MAX_NODES:,}; got {nodes}")
            nodes = range(int(nodes))
        self.nodes: tuple[Hashable, ...] = tuple(labels("nodes", nodes))
        self._position = {node: k for k, node in enumerate(self.nodes)}
        if len(self._position) < len(self.nodes):
            twice = next(node for k, node in enumerate(self.nodes) if self._position[node] != k)
            raise InputError(f"nodes holds {twice!r} twice")

    def find(self, name: str, values: Any) -> Indices:
        values = labels(name, values)
        try:
            return np.array([self._position[value] for value in values], np.int32)
        except KeyError as error:
            node = error.args[0]
            raise InputError(
                f"{name}[{values.index(node)}] is {node!r}, which is not a node of the network"
            ) from None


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
    given = {"delay": delay, "power": BPR_POWER if power is None else power}
    return {
        name: nonnegative(name, as_finite_vector(name, values, arcs, ", one for each arc"))
        for name, values in given.items()
    }


def as_supply(demands: Any, supply: Any, index: NodeIndex) -> sp.csr_array:
    if (demands is None) == (supply is None):
        raise InputError("give the commodities either as demands or as supply")
    if supply is None:
        return _demand_supply(demands, index)
    matrix = as_matrix("supply", supply).tocsr()
    if matrix.shape[1] != len(index.nodes):
        raise InputError(
            f"supply has shape {matrix.shape}, but needs {len(index.nodes)} columns, one a node"
        )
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
            yield row, conflict


def _demand_supply(demands: Any, index: NodeIndex) -> sp.csr_array:
    if isinstance(demands, Mapping):
        demands = [(*pair, x) if isinstance(pair, tuple) else () for pair, x in demands.items()]
    try:
        rows = demands.to_numpy() if hasattr(demands, "to_numpy") else demands
        rows = rows.tolist() if isinstance(rows, np.ndarray) else list(rows)
        origins, destinations, amounts = zip(*rows, strict=True) if rows else ((), (), ())
    except (TypeError, ValueError):
        raise InputError("demands must be a sequence of (origin, destination, amount)") from None
    amount = nonnegative(
        "the amount of demands", as_finite_vector("the amount of demands", amounts)
    )
    origin = index.find("the origin of demands", origins)
    destination = index.find("the destination of demands", destinations)
    entries = np.r_[amount, -amount], (np.tile(np.arange(len(rows)), 2), np.r_[origin, destination])
    supply = sp.csr_array(entries, shape=(len(rows), len(index.nodes)))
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


def as_coordinates(coordinates: Any, nodes: int) -> Vector | None:
    if coordinates is None:
        return None
    points = as_floats("coordinates", coordinates)
    if points.shape != (nodes, 2):
        raise InputError(f"coordinates has shape {points.shape}, but needs ({nodes}, 2)")
    return points
