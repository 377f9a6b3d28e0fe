"""Solve an LP whose factor is dear on the few variables and rows that matter at its optimum.

A first-order method guesses which those are. The predictor-corrector starts at the guess, factors
only them, and takes in others as they come to bind. The judge sees points of the whole problem, so
a wrong guess costs time and nothing else. Costs are nanoseconds, by count.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from sparseqp.driver.proofs import Prover
from sparseqp.driver.termination import Judge
from sparseqp.linalg import FactorizationError, NewtonSystem, SystemPool
from sparseqp.linalg.costs import COST
from sparseqp.linalg.limits.memory import allowed_bytes
from sparseqp.linalg.limits.timing import Begun
from sparseqp.linalg.planning.networks import cheaper_by_networks
from sparseqp.linalg.planning.plans import Planner, repays_a_thread
from sparseqp.methods import predictor_corrector
from sparseqp.methods.predictor_corrector.restricted import GeneralPlan, RestrictedPath, SetPlanner
from sparseqp.methods.starts.first_order import FirstOrder, step_cost
from sparseqp.model.arrays import same_pattern
from sparseqp.model.clock import announce
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.settings import Settings


@dataclass(frozen=True)
class Sifting:
    """Rules of thumb, tuned on Netlib, Kennington, Meszaros's LPs, flows and generated LPs.

    An *iteration* is one of the predictor-corrector on the whole problem, as a unit of cost.
    """

    least_cost: float = 6e6  # of an iteration, for sifting to be tried
    least_steps: int = 20  # first-order steps that an iteration must be worth
    most_steps: int = 2000  # what it is worth at most, since iterative solves would take over
    stake: float = 5.0  # iterations that may go into a guess
    good: float = 1e-4  # the first-order error at which a guess tells the lines apart
    usable: float = 1e-3  # and at which it is still a better start than a cold one
    finest: float = 1e-8
    # Another digit of the guess takes as many steps as all the earlier ones. It saves this many
    # iterations, or this many of those on a working set, counting in the analyses that it spares.
    digit: float = 1.0
    restricted_digit: float = 30.0
    most_saving: float = 10.0  # iterations, for a digit
    first_share: float = 0.5  # of an iteration, up to which one on a working set is worth trying
    last_share: float = 0.8  # and up to which the set may grow
    rounds: int = 15


SIFTING = Sifting()


def may_sift(problem: Problem, settings: Settings, analysed: list[NewtonSystem]) -> bool:
    """Whether sifting is allowed, and a full factor would be dear enough.

    A system that the last solve has ``analysed`` shows that it did not pay.
    """
    full = COST.flop * min(problem.A.shape) ** 3 / 3
    return (
        _is_dear(problem, full)
        and not problem.P.nnz
        and settings.presolve
        and settings.method == "auto"
        and settings.linear_solver != "iterative"
        and not any(same_pattern(system.A, problem.A) for system in analysed)
    )


def sift(judge: Judge, settings: Settings, systems: SystemPool, prover: Prover | None) -> None:
    """Run the predictor-corrector on working sets, then on the whole, and last without a guess."""

    def has_ended() -> bool:
        return bool(judge.error <= 1 or judge.stopped or (prover and prover.has_proof))

    def run_on_the_whole(start: Point | None) -> None:
        judge.restart()
        predictor_corrector.run(problem, replace(settings, start=start), judge, systems)

    problem = judge.chain.working
    forecast, method = partial(_forecast, problem, settings), None
    if repays_a_thread(problem.A):  # the first-order method need not wait to hear if it is wanted
        planning = Begun(forecast)
        forecast, method = partial(planning.result), FirstOrder(problem, settings.start)
        method.advance(SIFTING.good, inf, until=planning.is_done)
    planner, cost = forecast()
    with planner.in_charge():
        if guess := try_working_sets(judge, settings, systems, cost, GeneralPlan, method):
            with suppress(FactorizationError):
                if not has_ended():
                    announce("working on the whole problem")
                    run_on_the_whole(guess)
            if has_ended():
                return
            announce("starting again, without the guess")
        run_on_the_whole(settings.start)


def _forecast(problem: Problem, settings: Settings) -> tuple[Planner, float]:
    """The planner of the whole problem, and the cost of an iteration on it."""
    memory = allowed_bytes(settings.memory_limit, settings.linear_solver)
    planner = Planner(problem.P, problem.A, memory)
    plan = planner.forecast()
    if _is_dear(problem, plan.cost) and settings.linear_solver == "auto":
        return planner, (cheaper_by_networks(problem, plan, memory) or plan).cost
    return planner, plan.cost


def try_working_sets(
    judge: Judge,
    settings: Settings,
    systems: SystemPool,
    cost: float,
    planner: SetPlanner,
    method: FirstOrder | None = None,
) -> Point | None:
    """Go as far as they pay, if an iteration on the whole has this cost. Returns the guess.

    A ``method`` that is under way is taken up unless it has passed the point where a new one would
    stop, so the guess does not depend on how far it has come.
    """
    problem = judge.chain.working
    if not _is_dear(problem, cost):
        return None
    unit = min(cost, SIFTING.most_steps * step_cost(problem))
    if method is None or method.cost >= SIFTING.stake * unit:
        method = FirstOrder(problem, settings.start)
    memory = allowed_bytes(settings.memory_limit, settings.linear_solver)
    path_from = partial(RestrictedPath, problem, memory=memory, planner=planner)
    if not (path := _guess(method, unit, cost, path_from)):
        return None
    guess = path.point
    judge.finished(guess, mu=0.0, primal_step=1.0, dual_step=1.0)
    with suppress(FactorizationError):
        if _pays(path, cost) and not judge.stopped:
            _go_by_rounds(path, SIFTING.last_share * cost, settings, judge, systems)
    return guess


def _is_dear(problem: Problem, cost: float) -> bool:
    return cost >= SIFTING.least_cost and cost >= SIFTING.least_steps * step_cost(problem)


def _pays(path: RestrictedPath, cost: float) -> bool:
    return path.cost <= SIFTING.first_share * cost


def _go_by_rounds(
    path: RestrictedPath, most: float, settings: Settings, judge: Judge, systems: SystemPool
) -> None:
    for _ in range(SIFTING.rounds):
        if path.cost > most or not path.follow(settings, judge, systems):
            return


def _guess(
    method: FirstOrder, unit: float, cost: float, path_from: Callable[[Point], RestrictedPath]
) -> RestrictedPath | None:
    """The path from a first-order point, unless the stake buys no usable one."""
    method.advance(SIFTING.good, SIFTING.stake * unit)
    path = None
    while method.error <= SIFTING.usable:
        path = path_from(method.point)
        saving = SIFTING.digit * unit
        if _pays(path, cost):
            saving = min(SIFTING.restricted_digit * path.cost, SIFTING.most_saving * unit)
        if not _improved(method, saving):
            break
    announce(f"{'a' if path else 'no'} guess after {method.steps} first-order steps")
    return path


def _improved(method: FirstOrder, saving: float) -> bool:
    """Gain digits for as long as the next should cost less than it saves. False if none would."""
    steps = method.steps
    while method.cost_again < saving and SIFTING.finest < method.error <= SIFTING.usable:
        method.advance(method.error / 10, method.cost + 2 * saving)
    return method.steps > steps
