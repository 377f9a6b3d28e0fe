"""When to try an active set: after a method, and before a warm start."""

from itertools import islice

from sparseqp.driver.termination import Judge
from sparseqp.finish.polish import active_set_points
from sparseqp.linalg import SystemPool
from sparseqp.model.settings import Settings

ROUNDS = 4
WARM_GUESSES = 8
FEW_MISTAKES = 10  # a guess at the end of a run that has more is past mending
LOOSE = 1e-6  # from this tolerance on, time counts for more than the last digits of x
SMALL = 60  # variables and rows, up to which a polish costs next to nothing
SUPERLINEAR = 1e-3  # a ratio of successive gaps
SETTLED = 1e-6  # the share of its tolerance at which a point has nothing left to gain


def polish(judge: Judge, settings: Settings, systems: SystemPool) -> None:
    """Offer the judge the solutions of its best point's active set."""
    problem = judge.chain.working
    if judge.error < SETTLED or (judge.error <= 1 and not _is_worthwhile(judge, settings)):
        return
    system = systems.system(problem.P, problem.A, settings)
    points = active_set_points(problem, system, judge.best, judge.earlier)
    for point, mistakes in islice(points, ROUNDS):
        judge.offer(point)
        if mistakes > FEW_MISTAKES:
            return


def _is_worthwhile(judge: Judge, settings: Settings) -> bool:
    """Whether a point that has met its tolerance still stands to gain enough."""
    problem, history = judge.chain.working, judge.run.history
    small = problem.n + problem.m <= SMALL
    if max(settings.eps_abs, settings.eps_rel) < LOOSE:
        return small or problem.P.nnz > 0  # an LP's inner optimum is strictly complementary
    # A limit that is active with a zero multiplier makes the last steps converge only linearly.
    return small and (len(history) < 2 or history[-1]["gap"] > SUPERLINEAR * history[-2]["gap"])


def ends_by_guessing(judge: Judge, settings: Settings, systems: SystemPool) -> bool:
    """Try the start's active set, and mend it a few times. Each guess counts as an iteration."""
    problem = judge.chain.working
    system = systems.system(problem.P, problem.A, settings)
    rounds = WARM_GUESSES if problem.P.nnz else 1  # an LP's wrong guess gives no point to mend
    guesses = islice(active_set_points(problem, system, settings.start), rounds)
    figures = {"mu": 0.0, "primal_step": 1.0, "dual_step": 1.0}
    ended = judge.finished(settings.start, **figures) or any(
        judge.finished(point, **figures) for point, _ in guesses
    )
    judge.restart()
    return ended
