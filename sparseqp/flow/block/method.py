"""The methods ``block`` and ``lp``: the predictor-corrector on the arc-node problem."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
import scipy.sparse as sp

from sparseqp import solver
from sparseqp.flow.block import block_form
from sparseqp.flow.block.working_sets import Sifted, sifted
from sparseqp.flow.model.arcnode import ArcNode
from sparseqp.flow.model.commodities import PAIR_SECONDS, is_simple, merged
from sparseqp.flow.model.decompose import split
from sparseqp.flow.model.network import Network
from sparseqp.flow.model.objectives import MAX_CONCURRENT, MAX_FLOW, least_flow, least_share
from sparseqp.flow.proof.balance import rebalanced
from sparseqp.flow.proof.check import check
from sparseqp.flow.task import Outcome, Task
from sparseqp.model.arrays import Vector
from sparseqp.model.clock import check_clock
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings

# The solver's residuals are relative to the largest demand, and ours to each. So it is asked for
# these fractions of eps_rel, in turn, until the flows pass.
MARGINS = (1e-2, 1e-5)
FINEST = 1e-13
DUST = 5  # times that tolerance: the part of a commodity that may move to its main paths
PATIENCE = 8  # iterations
START_SECONDS = 20 * PAIR_SECONDS  # to build the problem and reach its first iterate
Judged = tuple[Outcome, float]


def solve_arc_node(task: Task, by_blocks: bool, elimination: str | None = None) -> Outcome:
    network, run, layout = task.network, task.run, None
    with run:
        check_clock(START_SECONDS * merged(network)[0].n_commodities * network.n_arcs)
        layout = ArcNode(network, task.objective)
    best, least_error = Outcome(Status.NUMERICAL_ERROR), inf
    for margin in MARGINS:
        if layout is None or run.stopped:
            break
        attempts = _Attempts(task, layout, max(margin * task.eps_rel, FINEST))
        found = (
            attempts.by_blocks(elimination) if by_blocks else attempts.on_the_whole(solver.solve)
        )
        if found is None:
            break
        outcome, error = found
        # A finer run starts cold, so a limit may stop it far behind the first.
        if best.flows is None or error < least_error:
            best, least_error = outcome, error
        if outcome.status != Status.OPTIMAL or error <= task.eps_rel:
            break
    return best._replace(status=run.stopped or best.status)


class _Attempts:
    """The ways to solve an arc-node problem to one tolerance.

    Each gives an outcome with its largest error, or None if it has none to show.
    """

    def __init__(self, task: Task, layout: ArcNode, eps: float) -> None:
        self._task, self._layout, self._eps = task, layout, eps
        unit = min(1.0, least_flow(task.network), least_share(task.network) or 1.0)
        settings = replace(task.run.settings, max_iter=None, verbose=False)
        self._settings = replace(settings, eps_abs=eps * unit, eps_rel=eps, polish=False)

    def by_blocks(self, elimination: str | None) -> Judged | None:
        """On working sets, then on the whole from their guess, and last without one."""
        factory = partial(
            block_form, self._layout, settings=self._settings, elimination=elimination
        )
        solve = partial(solver.solve_structured, form_factory=factory)
        found, guess = (None, None) if elimination else self._on_working_sets()
        if guess and not self._settles(found):
            self._task.run.say("working on the whole network, from a first-order guess")
            found = self.on_the_whole(solve, guess)
        return found if self._settles(found) else self.on_the_whole(solve)

    def on_the_whole(
        self, solve: Callable[[Problem, Settings], Result], start: Point | None = None
    ) -> Judged | None:
        watch, result = self._watch(patient=bool(self._task.network.terms.lower.any())), None
        with self._task.run:
            settings = replace(self._settings, callback=watch, start=start)
            result = solve(self._layout.problem, settings)
        if result is None:
            return None
        note = "; ".join(filter(None, [result.linear_solver, result.message]))
        point = Point(result.x, result.y, result.z)
        return self._judged(point, watch.status or result.status, note)

    def _on_working_sets(self) -> tuple[Judged | None, Point | None]:
        """Also the first-order guess. Each new set sets the errors back, which takes patience."""
        watch, found = self._watch(patient=True), Sifted(Status.INACCURATE)
        with self._task.run:
            found = sifted(self._layout, replace(self._settings, callback=watch))
        return self._judged(found.point, watch.status or found.status, found.note), found.guess

    def _watch(self, patient: bool) -> "_Watch":
        return _Watch(self._task, self._layout.problem.objective_sign, patient)

    def _judged(self, point: Point | None, status: Status, note: str) -> Judged | None:
        run = self._task.run
        if status == Status.TIME_LIMIT:
            run.stopped = run.stopped or status
        dust = DUST * self._eps
        return point and judged_outcome(self._task, self._layout, point, status, note, dust)

    def _settles(self, found: Judged | None) -> bool:
        """Whether no other attempt is called for at this tolerance."""
        if found is None or self._task.run.stopped:
            return bool(self._task.run.stopped)
        outcome, error = found
        return outcome.status in (Status.OPTIMAL, Status.INFEASIBLE) or error <= self._task.eps_rel


class _Watch:
    """Passes iterations on to the log, and ends a run that is going nowhere.

    Left alone, the solver would seek a proof of infeasibility on a problem without the block
    structure. Max-concurrent gives a better one, except where there are minimum flows.
    """

    def __init__(self, task: Task, sign: int, patient: bool) -> None:
        self._task, self._sign, self._patient = task, sign, patient
        self._least, self._idle = np.full(3, inf), 0
        self.status: Status | None = None

    def __call__(self, record: dict[str, float]) -> bool:
        objective, primal, dual, gap = (record[k] for k in ("objective", "primal", "dual", "gap"))
        estimate = objective - self._sign * gap
        self.status = self._task.report(objective, estimate, primal=primal, dual=dual)
        errors = np.array([primal, dual, gap])
        improved = errors < 0.9 * self._least
        self._least[improved] = errors[improved]
        self._idle = 0 if improved.any() else self._idle + 1
        if not self.status and not self._patient and self._idle > PATIENCE:
            self.status = Status.INACCURATE
        return self.status is not None


def judged_outcome(
    task: Task, layout: ArcNode, point: Point, status: Status, note: str, dust: float
) -> Judged:
    """The answer in the network's terms, and its largest error."""
    network = task.network
    supply = _carried(network, layout, point.x)
    flows = split(network, layout.group, layout.flows(point.x), supply, dust)
    others = np.flatnonzero(~is_simple(network))
    shape = network.n_commodities, layout.network.n_commodities
    own_group = sp.csr_array((np.ones(len(others)), (others, layout.group[others])), shape)
    potentials = own_group @ sp.csr_array(layout.potentials(point.y))
    price = layout.price(point.y, point.z)
    outcome = Outcome(status, flows, price, potentials, note)
    errors = check(network, task.objective, outcome).errors
    # Rerouting cannot help a flow that is far from optimal, or from fitting.
    worthwhile = errors.gap < 1e-2 and max(errors[:2]) > task.eps_rel
    if worthwhile and task.objective != MAX_FLOW and not task.run.stopped:
        outcome = outcome._replace(flows=rebalanced(network, flows, supply, task.eps_rel / 100))
        errors = check(network, task.objective, outcome).errors
    return outcome, max(errors)


def _carried(network: Network, layout: ArcNode, x: Vector) -> sp.csr_array:
    """The supplies of the original commodities, cut or stretched to what ``x`` carries."""
    own = x[len(layout.pairs.arc) :]
    supply = network.supply.tocoo(copy=True)
    if layout.objective == MAX_CONCURRENT:
        supply.data *= own[0] * (own[0] > least_share(network) / 2)
    elif layout.objective == MAX_FLOW:
        part = np.ones(layout.supply.shape)
        part[layout.terminals] = np.clip(own / abs(layout.supply[layout.terminals]), 0, 1)
        supply.data *= part[layout.group[supply.row], supply.col]
        supply.data *= own.sum() > least_flow(network) / 2
    return supply.tocsr()
