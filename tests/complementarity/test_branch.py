import numpy as np
import pytest

from sparseqp import Problem
from sparseqp.complementarity import solve_binary_qp, solve_qpcc
from tests.complementarity import instances


@pytest.mark.parametrize(
    ("n", "seed", "mixed"), [(10, 0, False), (16, 1, False), (10, 0, True), (12, 1, True)]
)
def test_binary_qps_match_enumeration(n, seed, mixed):
    problem = instances.binary_qp(n, seed, mixed)
    result, best = solve_binary_qp(problem), instances.best_binary(problem)
    assert result.status == ("optimal" if best < np.inf else "infeasible")
    assert result.objective == pytest.approx(best, abs=1e-9)
    assert result.x is None or set(result.x) <= {0, 1}


@pytest.mark.parametrize("form", ["binary", "pairs"])
def test_small_portfolio_matches_enumeration(form):
    covariance, cost = instances.market(10, seed=0, appetite=0.05)
    problem, pairs, binary = instances.portfolio(covariance, cost, 3, form)
    result = solve_qpcc(problem, pairs, binary=binary)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(instances.best_portfolio(covariance, cost, 3))


def test_eight_of_forty_assets_are_proved_in_few_nodes():
    results = []
    for form in ("binary", "pairs"):
        problem, pairs, binary = instances.portfolio(*instances.market(40, seed=0), 8, form)
        results.append(solve_qpcc(problem, pairs, binary=binary, node_limit=150, time_limit=None))
        assert results[-1].status == "optimal"
        assert np.count_nonzero(results[-1].x[:40]) == 8
    assert results[0].objective == pytest.approx(results[1].objective)


def test_infeasible_only_because_of_the_pairs():
    problem = Problem(q=[0, 0, 0], A=[[2, 2, 2]], l=3, u=3)
    result = solve_binary_qp(problem)
    assert (result.status, result.x, result.bound) == ("infeasible", None, np.inf)
