"""Section 2.4: from a point near the optimum to an exact one.

The paper takes a slack below 2^-kL for zero; here it is one that is smaller than its multiplier.
Forests leave some freedom where commodities can trade places on full arcs, so of the solutions of
the final equations the nearest is taken.
"""

from collections import defaultdict

import numpy as np

from sparseqp.flow.kapoor_vaidya.cone import FlowCone
from sparseqp.linalg import PINNED, Accuracy, NewtonSystem
from sparseqp.model.arrays import Mask, Vector, largest
from sparseqp.model.clock import check_clock

EXACT = 1e-13  # in units of the largest flow: what counts as rounding
REGULARISATION = 1e-10  # the equations are overdetermined


def jump(cone: FlowCone, system: NewtonSystem, x: Vector, is_zero: Mask) -> Vector | None:
    """The solution with these slacks at zero and each commodity on a forest, if it is feasible."""
    at_lower, at_upper, full = (part > 0 for part in cone.split(is_zero.astype(float)))
    at_lower |= cone.lower >= cone.upper
    at_lower[-1] = True  # all demand is met
    x = np.where(at_lower, cone.lower, np.where(at_upper, cone.upper, x))
    free = ~(at_lower | at_upper)
    Forests(cone, x, free, full).cancel_cycles()
    holds = np.r_[np.ones(cone.n_nodes, bool), full]
    # Each flow moves in proportion to its distance from its bounds.
    room = np.clip(np.minimum(x - cone.lower, cone.upper - x), EXACT, 1)
    diagonal = np.r_[np.where(free, 1 / room, PINNED), PINNED * ~holds]
    system.factor(diagonal, (0.0, REGULARISATION))
    rounding = EXACT * max(largest(x), 1)
    rhs = np.r_[0 * x, (cone.limit - cone.A @ x) * holds]
    x += free * system.solve(rhs, Accuracy(1.0, rounding / 100), insist=False)[: len(x)]
    x = np.clip(x, cone.lower, np.maximum(cone.upper, cone.lower))
    excess = cone.A @ x - cone.limit
    return x if max(largest(excess[holds]), excess.max(initial=0)) <= rounding else None


class Forests:
    """The paper's graphs G_i: each commodity's ``free`` arcs whose rows are not ``full``.

    It changes x and those two masks in place. A missing end of an arc is at its commodity's root.
    """

    def __init__(self, cone: FlowCone, x: Vector, free: Mask, full: Mask) -> None:
        self._cone, self._x, self._free, self._full = cone, x, free, full
        self._N, self._C = cone.A[: cone.n_nodes], cone.A[cone.n_nodes :]
        self._spare = cone.limit[cone.n_nodes :] - self._C @ x
        self._arcs_at: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        self._row = np.full(len(x), -1)
        limited = np.flatnonzero(np.diff(self._C.indptr))
        self._row[limited] = self._C.indices[self._C.indptr[limited]]

    def cancel_cycles(self) -> None:
        """Add the arcs one by one. If one closes a cycle, a push round that takes out an arc."""
        for arc in np.flatnonzero(self._free & self._cone.is_arc).tolist():
            if self._is_in(arc):
                check_clock()
                tail, head = self._ends(arc)
                if (path := self._path(head, tail)) is not None:
                    self._push(*map(np.array, zip((arc, 1), *path, strict=True)))
                self._arcs_at[tail].append((head, arc, 1))
                self._arcs_at[head].append((tail, arc, -1))

    def _is_in(self, arc: int) -> bool:
        return self._free[arc] and not (self._row[arc] >= 0 and self._full[self._row[arc]])

    def _ends(self, arc: int) -> tuple[int, int]:
        entries = slice(*self._N.indptr[arc : arc + 2])
        nodes, signs = self._N.indices[entries].tolist(), self._N.data[entries].tolist()
        root = -1 - int(self._cone.label[nodes[0]]) if nodes else -1
        ends = {sign: node for sign, node in zip(signs, nodes, strict=True) if sign}
        return ends.get(1, root), ends.get(-1, root)

    def _path(self, start: int, end: int) -> list[tuple[int, int]] | None:
        """The arcs between two nodes of a forest, each with 1 if it points along the way or -1."""
        ways: dict[int, list[tuple[int, int]]] = {start: []}
        reached = [start]
        for node in reached:
            if node == end:
                return ways[end]
            for other, arc, sign in self._arcs_at[node]:
                if other not in ways and self._is_in(arc):
                    ways[other] = [*ways[node], (arc, sign)]
                    reached.append(other)
        return None

    def _push(self, arcs: np.ndarray, signs: np.ndarray) -> None:
        """In the sense that does not raise the cost, until a flow or a row meets its limit."""
        cone, x = self._cone, self._x
        if cone.cost[arcs] @ signs > 0 or (cone.cost[arcs] @ signs == 0 and signs.sum() > 0):
            signs = -signs
        limits = np.where(signs > 0, cone.upper[arcs], cone.lower[arcs])
        loads = np.bincount(self._row[arcs] + 1, signs, len(self._spare) + 1)[1:]
        rows = np.flatnonzero(loads > 0)
        lengths = np.r_[abs(limits - x[arcs]), np.maximum(self._spare[rows], 0) / loads[rows]]
        first = int(lengths.argmin())
        x[arcs] += lengths[first] * signs
        self._spare -= lengths[first] * loads
        if first < len(arcs):
            x[arcs[first]], self._free[arcs[first]] = limits[first], False
        else:
            self._full[rows[first - len(arcs)]] = True
