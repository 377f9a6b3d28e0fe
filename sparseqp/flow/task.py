"""The contract between `flow.solve` and a method.

A method is a function ``(task: Task) -> Outcome``.

What a method is given. The demand is scaled already, and empty commodities are gone. Every
capacity is positive, every commodity can reach its sinks, and the objective is bounded. ``paths``
only gets origin-destination demands with costs of 0 or more and no terms of their own; it
must still honour zones, bundles, parallel arcs, loops and arcs without a limit.

What proves an answer. A method returns flows and a price ``p >= 0`` for each shared limit, and
`flow.solve` works out objective and bound from those alone. With ``d`` the amounts, ``u`` the
limits and ``dist(w)`` each demand's shortest distance under arc lengths ``w``:

==============  ==================================  ========================================
objective       each commodity's flow carries       bound
==============  ==================================  ========================================
min-cost        its amount                          ``d'dist(cost + p) - u'p``, from below
max-flow        from 0 to its amount                ``u'p + d'max(0, 1 - dist(p))``
max-concurrent  the same multiple of its amount     ``u'p / d'dist(p)``; may be above 1
==============  ==================================  ========================================

An answer is optimal if three errors are at most ``eps_rel``: see `FlowErrors`. Aim a little below,
as the check rounds differently. A claim that fails the check becomes ``inaccurate``.

When the demand does not fit, a min-cost run returns ``infeasible`` as soon as it is convinced,
with prices such that ``d'dist(p) > u'p`` if it has them. `flow.solve` then runs the same method on
max-concurrent, for the share that fits and the proof.

Stopping early. A method iterates inside ``with task.run:``, calls `Task.report` once an iteration
and `check_clock` within a long one, and ends once ``task.run.stopped`` is set. After that block it
has a short grace in which to return the best flows (feasible ones if it has any) and the best
prices so far, which need not be of the same iteration.
"""

from concurrent.futures import Executor
from math import inf
from typing import NamedTuple

import scipy.sparse as sp

from sparseqp.driver.run import Run
from sparseqp.flow.model.network import Network
from sparseqp.model.arrays import Vector
from sparseqp.model.result import Status

STOPPED = (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED)


class Task(NamedTuple):
    """What a method is asked."""

    network: Network
    objective: str
    eps_rel: float
    run: Run  # its settings hold ``linear_solver`` and ``memory_limit``
    executor: Executor | None = None
    # The objective and bound of the answer whose cheapest routing this task seeks, if it does.
    settled: tuple[float, float] | None = None

    def report(self, objective: float, bound: float, **details: float) -> Status | None:
        """Record an iteration, with any figures of the method's own. A status means: stop."""
        if self.settled:
            details = {"cost": float(objective), "cost_bound": float(bound), **details}
        objective, bound = self.settled or (float(objective), float(bound))
        gap = relative_gap(objective, bound)
        return self.run.record({"objective": objective, "bound": bound, "gap": gap, **details})


class Outcome(NamedTuple):
    """What a method found. It may leave out what it does not have."""

    status: Status
    flows: sp.csr_array | None = None  # commodities x arcs
    price: Vector | None = None  # for each entry of network.bundle_capacity
    # Commodities x nodes, in place of distances where a commodity has general supplies or terms of
    # its own, or where costs are negative. Flow runs from high potential to low.
    potentials: sp.csr_array | None = None
    message: str = ""


def relative_gap(objective: float, bound: float) -> float:
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(bound) if 0 < abs(bound) < inf else inf
