from functools import cache
from itertools import pairwise
from math import log, sqrt

import numpy as np
import pytest
from numpy.linalg import norm

import sparseqp
from sparseqp.bench import planted
from sparseqp.linalg.backends import cholmod
from sparseqp.methods.monteiro_adler import WIDE_THETA, Anchor
from sparseqp.methods.pairs import Interior, Newton
from tests.methods.paths import infeasibility, standard, watched

N = 14  # pairs, the two of the augmented problem included
BOTH_FORMS = pytest.mark.parametrize("diagonal", [True, False])


@cache
def run(diagonal=False, **options):
    problem, _ = standard(N - 2, 5, diagonal=diagonal)
    options |= {"presolve": False, "polish": False, "eps_abs": 1e-6, "eps_rel": 0}
    with watched() as seen:
        result = sparseqp.solve(problem, method="monteiro-adler", **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(sparseqp.solve(problem).objective, abs=2e-6)
    return result, seen


@BOTH_FORMS
def test_theorem_4_1(diagonal):
    _, seen = run(diagonal, steps="paper")
    for (_, old, _), (_, new, record) in pairwise(seen):
        mu, products = record["mu"], new.x * new.z
        assert norm(products / mu - 1) == pytest.approx(record["proximity"], abs=1e-12)
        assert record["proximity"] <= 0.1
        assert norm(new.x / old.x - 1) == pytest.approx(record["x_step"])
        assert norm(new.z / old.z - 1) == pytest.approx(record["z_step"])
        assert max(record["x_step"], record["z_step"]) <= 0.28
        assert products.sum() <= 1.1 * N * mu
    assert max(infeasibility(path.pairs, at) for path, at, _ in seen[::50]) < 1e-5


@BOTH_FORMS
def test_the_iterations_are_as_many_as_proposition_4_1_says(diagonal):
    _, seen = run(diagonal, steps="paper")
    eps = 1e-4
    taken = next(k for k, (_, at, _) in enumerate(seen) if at.x @ at.z <= eps)
    assert abs(taken - log(N * seen[0][2]["mu"] / eps) / -log(1 - 0.1 / sqrt(N))) <= 1


@BOTH_FORMS
def test_few_entries_change_and_they_modify_the_factor(diagonal):
    result, _ = run(diagonal, steps="paper")
    changes = sum(record["changed"] for record in result.history)
    assert 0 < changes <= sqrt(N) * result.iterations
    if cholmod.available():
        assert result.linear_solver.startswith("normal" if diagonal else "augmented")
        assert min(result.updates, result.downdates) > 0
        assert result.updates + result.downdates <= changes
        assert result.factorizations < result.iterations / 10


def test_the_jacobian_is_within_gamma_of_each_iterate(monkeypatch):
    errors, step = [], Newton.step

    def measured(newton, at, change):
        errors.append(abs(np.array(at[:2]) / newton._jacobian - 1).max())
        return step(newton, at, change)

    monkeypatch.setattr(Newton, "step", measured)
    sparseqp.solve(standard(12, 5)[0], method="monteiro-adler", steps="paper", max_iter=200)
    assert 0.09 < max(errors) <= 0.1


def test_scheme_5_1_renews_both_halves_of_a_pair_that_strays():
    ones = np.ones(4)
    anchor = Anchor(Interior(ones, ones, ones, ones))
    x, z = np.array([1.09, 1.11, 1.05, 1]), np.array([0.91, 1.02, 0.89, 1])
    assert anchor.refresh(Interior(x, z, ones, ones)) == 2
    assert (anchor.x.tolist(), anchor.z.tolist()) == ([1, 1.11, 1.05, 1], [1, 1.02, 0.89, 1])


def test_without_updates_each_step_is_factored_and_they_are_as_many():
    result, _ = run(steps="paper", updates=False)
    assert result.updates == result.downdates == 0
    assert result.factorizations >= result.iterations
    assert abs(result.iterations - run(False, steps="paper")[0].iterations) <= 1


def test_without_scikit_sparse_it_refactors(monkeypatch):
    monkeypatch.setattr(cholmod, "_load", lambda: "scikit-sparse is not installed")
    result, _ = run.__wrapped__(steps="paper")
    assert "CHOLMOD" not in result.linear_solver
    assert result.updates == result.downdates == 0
    assert result.factorizations < result.iterations


def test_adaptive_steps_go_to_the_edge_of_the_neighbourhood():
    result, seen = run()
    distances = [norm(at.x * at.z / record["mu"] - 1) for _, at, record in seen[1:]]
    assert 0.9 * WIDE_THETA < np.median(distances) <= max(distances) <= WIDE_THETA
    assert result.iterations < 40


def test_a_long_step_shares_the_error_of_its_solves_among_the_pairs(monkeypatch):
    shares, step = [], Newton.step

    def recording(newton, at, *arguments, **options):
        shares.append(newton.share * len(at.x) ** 0.5)
        return step(newton, at, *arguments, **options)

    monkeypatch.setattr(Newton, "step", recording)
    result = sparseqp.solve(planted.optimal(60, 30, 0).problem, method="monteiro-adler")
    assert result.status == "optimal"
    assert max(shares) == pytest.approx(0.01)
