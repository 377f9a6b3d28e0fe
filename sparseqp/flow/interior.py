"""The methods ``block`` and ``lp``: the predictor-corrector on the arc-node problem."""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np
import scipy.sparse as sp

from sparseqp import solver
from sparseqp.flow.arcnode import ArcNode
from sparseqp.flow.block import block_form
from sparseqp.flow.bounds import least_flow, least_share
from sparseqp.flow.check import check
from sparseqp.flow.commodities import is_simple
from sparseqp.flow.decompose import split
from sparseqp.flow.network import Network
from sparseqp.flow.task import MAX_CONCURRENT, MAX_FLOW, STOPPED, Outcome, Task
from sparseqp.model.arrays import Vector, largest
from sparseqp.model.problem import Problem
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import Settings

# The solver's residuals are relative to the largest demand, and ours to each. So it is asked for
# these fractions of eps_rel, in turn, until the flows pass.
MARGINS = (1e-2, 1e-5)
FINEST = 1e-13
DUST = 5  # times that tolerance: the part of a commodity that may move to its main paths
PATIENCE = 8  # iterations
RESTARTED = 10  # a rise of mu by this factor is the method starting afresh


def solve_lp(task: Task) -> Outcome:
    return _solve(task, ArcNode(task.network, task.objective), solver.solve)


def solve_block(task: Task, elimination: str | None = None) -> Outcome:
    layout = ArcNode(task.network, task.objective)
    factory = partial(block_form, layout, elimination=elimination)
    return _solve(task, layout, partial(solver.solve_structured, form_factory=factory))


def _solve(task: Task, layout: ArcNode, solve: Callable[[Problem, Settings], Result]) -> Outcome:
    unit = min(1.0, least_flow(task.network), least_share(task.network) or 1.0)

    def attempt(margin: float) -> Outcome:
        eps = max(margin * task.eps_rel, FINEST)
        watch = _Watch(task, layout.problem.objective_sign)
        settings = Settings(eps_abs=eps * unit, eps_rel=eps, polish=False, callback=watch)
        result = solve(layout.problem, settings)
        outcome = _outcome(task.network, layout, result, DUST * eps)
        return outcome._replace(status=watch.status or result.status)

    def error(outcome: Outcome) -> float:
        return largest(np.array(check(task.network, task.objective, outcome).errors))

    first = attempt(MARGINS[0])
    if first.status != Status.OPTIMAL or (first_error := error(first)) <= task.eps_rel:
        return first
    second = attempt(MARGINS[1])
    # The second run starts cold, so a limit may stop it far behind the first.
    if second.status in STOPPED and first_error < error(second):
        return first._replace(status=second.status)
    return second


class _Watch:
    """Passes iterations on to the log, and ends a run that is going nowhere.

    Left alone, the solver would seek a proof of infeasibility on a problem without the block
    structure. Max-concurrent gives a better one, except where there are minimum flows.
    """

    def __init__(self, task: Task, sign: int) -> None:
        self._progress, self._sign = task.progress, sign
        self._patient = bool(task.network.terms.lower.any())
        self._least, self._idle, self._mu = np.full(3, inf), 0, inf
        self.status: Status | None = None

    def __call__(self, record: dict[str, float]) -> bool:
        objective, primal, dual, gap = (record[k] for k in ("objective", "primal", "dual", "gap"))
        estimate = objective - self._sign * gap
        self.status = self._progress.report(objective, estimate, primal=primal, dual=dual)
        if record["mu"] > RESTARTED * self._mu:
            self._least[:] = inf
        errors, self._mu = np.array([primal, dual, gap]), record["mu"]
        improved = errors < 0.9 * self._least
        self._least[improved] = errors[improved]
        self._idle = 0 if improved.any() else self._idle + 1
        if not self.status and not self._patient and self._idle > PATIENCE:
            self.status = Status.INACCURATE
        return self.status is not None


def _outcome(network: Network, layout: ArcNode, result: Result, dust: float) -> Outcome:
    supply = _carried(network, layout, result.x)
    flows = split(network, layout.group, layout.flows(result.x), supply, dust)
    others = np.flatnonzero(~is_simple(network))
    shape = network.n_commodities, layout.network.n_commodities
    own_group = sp.csr_array((np.ones(len(others)), (others, layout.group[others])), shape)
    potentials = own_group @ sp.csr_array(layout.potentials(result.y))
    price = layout.price(result.y, result.z)
    return Outcome(result.status, flows, price, potentials, result.linear_solver)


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
