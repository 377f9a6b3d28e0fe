"""When to look for the exact active set, and how much to spend on it."""

from contextlib import suppress
from dataclasses import dataclass
from math import inf

from sparseqp.driver.termination import Judge
from sparseqp.finish.active_set import ActiveSet
from sparseqp.linalg import FactorizationError, SystemPool
from sparseqp.linalg.modifiable import WorkingSystem, system_on
from sparseqp.model.residuals import Point
from sparseqp.model.settings import Settings


@dataclass(frozen=True)
class Finishing:
    """Rules of thumb, tuned on the Maros-Meszaros set and on fitting problems."""

    loose: float = 1e-6  # from this tolerance on, time counts for more than the last digits of x
    small: int = 60  # variables and rows, up to which a finish costs next to nothing
    solves: int = 6  # an interior iteration costs a factorization and about this many
    iterations: float = 3.0  # a try may cost as much as so many,
    share: float = 0.2  # or this share of those that were made,
    least: float = 5e4  # or so many nanoseconds
    tries: int = 6
    fall: float = 1e-3  # of the barrier parameter between tries
    stall: float = 0.8  # an interior step that leaves more of it is the last


FINISHING = Finishing()


def iteration_cost(system: WorkingSystem) -> float:
    return system.factor_cost + FINISHING.solves * system.solve_cost


def report(engine: ActiveSet, settled: bool, counts: tuple[int, ...]) -> str:
    """A line for the log, from the counts that the system had before."""
    factorizations, updates, downdates = (
        now - then for now, then in zip(engine.system.counts, counts, strict=True)
    )
    return (
        f"active set {'found' if settled else 'not found'}: {engine.mistakes} wrong at first, "
        f"{engine.rounds} rounds, {factorizations} factorizations, {updates} updates, "
        f"{downdates} downdates"
    )


class Finish:
    """Takes one attempt from its interior points to the exact optimum, if that is affordable."""

    def __init__(self, settings: Settings, systems: SystemPool) -> None:
        self._settings, self._systems = settings, systems
        self._engine: ActiveSet | None = None
        self._previous: Point | None = None
        self._tries, self._mu, self._mu_when_tried = 0, inf, inf

    def may_end(self, judge: Judge, mu: float) -> bool:
        """Whether a method that has met its tolerance may stop, or should improve the guess."""
        if not self._is_worthwhile(judge):
            return True
        stalled = not 0 < mu < FINISHING.stall * self._mu
        point, earlier = judge.latest, self._previous or judge.earlier
        self._previous, self._mu = point, mu
        if not stalled and mu > FINISHING.fall * self._mu_when_tried:
            return False
        self._mu_when_tried = mu
        return self._try(judge, point, earlier) or stalled or self._tries >= FINISHING.tries

    def conclude(self, judge: Judge) -> None:
        """Try the best point of a method that has ended without asking."""
        if not self._tries and (judge.error > 1 or self._is_worthwhile(judge)):
            self._try(judge, judge.best, judge.earlier)

    def _is_worthwhile(self, judge: Judge) -> bool:
        """Whether a point that has met its tolerance still stands to gain enough."""
        problem, settings = judge.chain.working, self._settings
        if problem.n + problem.m <= FINISHING.small:
            return True
        # An LP's inner optimum is strictly complementary, so x is as accurate as the gap.
        is_tight = max(settings.eps_abs, settings.eps_rel) < FINISHING.loose
        return is_tight and judge.chain.original.P.nnz > 0

    def _try(self, judge: Judge, point: Point, earlier: Point | None) -> bool:
        """Whether there is nothing more to try for."""
        problem, run = judge.chain.working, judge.run
        form = self._systems.system(problem.P, problem.A, self._settings).form
        if self._engine is None or self._engine.system.form is not form:
            self._engine = ActiveSet(system_on(form, problem.P, problem.A, self._settings))
            self._systems.working.append(self._engine.system)
            self._engine.load(problem)
        engine, system, settled = self._engine, self._engine.system, False
        iterations = max(FINISHING.iterations, FINISHING.share * run.iterations)
        self._tries, counts = self._tries + 1, system.counts
        system.forget()
        engine.guess(point, earlier)
        with suppress(FactorizationError):
            settled = engine.settle(max(iterations * iteration_cost(system), FINISHING.least))
            if settled or judge.error > 1:
                judge.offer(engine.solution(), settled)
        if run.verbose:
            run.say(report(engine, settled, counts))
        return settled
