from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import minimize

import sparseqp
from sparseqp.bench import planted
from sparseqp.linalg.backends import cholmod
from sparseqp.methods.kapoor_vaidya import sliding
from sparseqp.methods.kapoor_vaidya.bracket import Bracket
from sparseqp.methods.kapoor_vaidya.ellipsoid import ALPHA, Ellipsoid
from sparseqp.methods.kapoor_vaidya.potential import Span, least_potential

BOTH_KINDS = pytest.mark.parametrize("rank", [None, 0], ids=["qp", "lp"])


def solve(problem, **options):
    return sparseqp.solve(problem, method="kapoor-vaidya", **options)


@cache
def watched_run(rank, steps):
    """The optimum, the result, the slacks around each move, and what each step chose from."""
    known, moves, move = planted.optimal(8, 4, seed=1, rank=rank), [], Bracket.move
    choices, best = [], sliding._best

    def watched(bracket, steps, amounts):
        before = bracket.at.x
        move(bracket, steps, amounts)
        if len(steps) > 1:  # not the repair of rounding
            moves.append((before, bracket.at.x))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sliding, "_best", lambda *choice: choices.append(choice) or best(*choice))
        patch.setattr(Bracket, "move", watched)
        result = solve(known.problem, steps=steps, presolve=False, eps_abs=1e-6, eps_rel=1e-6)
    assert result.status == "optimal"
    return known.objective, result, moves, choices


@BOTH_KINDS
@pytest.mark.parametrize("steps", ["adaptive", "paper"])
def test_the_objective_falls_and_the_bound_holds(rank, steps):
    optimum, result, moves, _ = watched_run(rank, steps)
    assert all(after.min() > 0 for _, after in moves)
    for before, after in pairwise(result.history):
        assert after["value"] <= before["value"] + 1e-10
        assert after["bound"] - 1e-9 <= optimum <= after["value"] + 1e-9


@BOTH_KINDS
def test_the_sliding_objective(rank):
    optimum, result, *_ = watched_run(rank, "paper")
    assert all(record["low"] <= optimum <= record["high"] for record in result.history)
    stage = [(a, b) for a, b in pairwise(result.history) if a["guess"] == b["guess"] < b["value"]]
    assert len(stage) > 20
    for before, after in stage:
        assert before["potential"] - after["potential"] == pytest.approx(after["drop"], abs=1e-3)


@BOTH_KINDS
def test_a_guess_at_the_optimum_would_always_get_lemma_1s_drop(rank):
    optimum, result, _, choices = watched_run(rank, "paper")
    for before, after, choice in zip(result.history, result.history[1:], choices[1:], strict=False):
        span, candidates, height = choice
        height *= (before["value"] - optimum) / (before["value"] - after["guess"])
        drop, _ = sliding._best(span, candidates, height)
        assert drop >= ALPHA - ALPHA**2 / (2 * (1 - ALPHA))


@BOTH_KINDS
def test_paper_steps_stay_in_the_ellipsoid(rank):
    ratios = [after / before for before, after in watched_run(rank, "paper")[2]]
    radii = [np.linalg.norm(u - u.mean()) / u.mean() for u in ratios]
    assert max(radii) <= ALPHA * (1 + 1e-6)
    assert np.median(radii) > 0.99 * ALPHA


@pytest.mark.parametrize("rank", [0, 2, 4])
def test_p1_and_p2_against_a_general_solver(rank):
    rng, size = np.random.default_rng(rank), 9
    root = rng.normal(size=(rank, 4))
    span = Span(5 * rng.normal(size=4), root.T @ root, rng.normal(size=(4, size)))
    ellipsoid = Ellipsoid(span, expected=1.0)

    def mean(amounts):
        return 1 + np.mean(amounts @ span.relative)

    def room(amounts):
        return (ALPHA * mean(amounts)) ** 2 - size * np.var(amounts @ span.relative)

    def least(*more):
        constraints = [{"type": "ineq", "fun": room}, *more]
        return minimize(span.change, np.zeros(4), constraints=constraints, tol=1e-12).fun

    (whole,) = ellipsoid.whole()
    assert span.change(whole.amounts) == pytest.approx(least(), rel=5e-3)
    planes = {round((mean(found.amounts) - 1) * size**2): found for found in ellipsoid.slices()}
    assert {0, 1, -1} <= set(planes) <= {0, 1, -1, 2, -2, 4, -4, 8, -8, 16, -16}
    for j in 0, 1, -1:
        on_plane = {"type": "eq", "fun": lambda amounts, j=j: mean(amounts) - 1 - j / size**2}
        assert span.change(planes[j].amounts) == pytest.approx(least(on_plane), rel=1e-2)


def test_the_lazy_factor_solves_p1_as_well_as_an_exact_one(monkeypatch):
    shares, strays, local_minimisers = [], [], sliding.local_minimisers

    def compared(bracket, lazy, steps):
        at, problem = bracket.at, bracket._problem
        strays.append(np.abs(np.log2(lazy.scaling / at.x)).max())
        pushes = [bracket.newton.step(at, push, restore=False) for push in np.diag(at.z * at.x)]
        everything = bracket.span([steps[0], *pushes[: 2 * problem.n]])
        best = Ellipsoid(everything, lazy.multiplier).whole()[0]
        steps, found = local_minimisers(bracket, lazy, steps)
        shares.append(
            bracket.span(steps).change(found[0].amounts) / everything.change(best.amounts)
        )
        return steps, found

    monkeypatch.setattr(sliding, "local_minimisers", compared)
    problem = sparseqp.Problem(
        P=np.diag(np.arange(8.0)), q=np.cos(np.arange(8)), A=[np.ones(8)], l=3, u=3, lb=0
    )
    solve(problem, steps="paper", presolve=False, max_iter=40)
    assert 0.99 < min(shares) <= max(shares) < 1.01
    assert 0.25 < max(strays) <= 0.5  # section 1.6


@pytest.mark.skipif(not cholmod.available(), reason="updates need CHOLMOD")
def test_updates_save_factorizations():
    problem = planted.optimal(60, 30, seed=3).problem
    lazy, eager = (solve(problem, steps="paper", max_iter=60, updates=on) for on in (True, False))
    assert lazy.updates + lazy.downdates > 0 == eager.updates + eager.downdates
    assert lazy.factorizations < eager.factorizations / 2
    assert lazy.history[-1]["value"] == pytest.approx(eager.history[-1]["value"], rel=0.05)


@pytest.mark.parametrize("kind", [{}, {"rank": 0}, {"rank": 4, "degenerate": 0.3, "dependent": 2}])
def test_the_multipliers_pass_the_check_without_polish(kind):
    known = planted.optimal(30, 18, seed=4, **kind)
    result = solve(known.problem, polish=False)
    assert sparseqp.verify(known.problem, result)
    assert result.objective == pytest.approx(known.objective, rel=1e-6)
    assert result.iterations < 60


def test_infeasible_and_unbounded_problems_get_proofs():
    problems = planted.infeasible(12, 8), planted.unbounded(12, 8)
    results = [solve(problem) for problem in problems]
    assert [result.status for result in results] == ["infeasible", "unbounded"]
    assert all(map(sparseqp.verify, problems, results))


def test_the_objective_gets_more_weight_where_the_barrier_would_raise_it():
    span = Span(np.ones(1), np.zeros((1, 1)), np.ones((1, 4)))
    assert span.change(least_potential(span, 2.0, 1.0)) < 0
