import numpy as np
import pytest

from sparseqp import InputError, Problem
from sparseqp.complementarity import solve_goal_program, solve_over_efficient_set
from tests.complementarity import instances, rates

MOST_OF_BOTH = -np.eye(2)


@pytest.mark.parametrize("family", ["goals", "rewards", "efficient"])
@pytest.mark.parametrize("seed", range(2))
def test_auto_matches_enumeration(family, seed):
    solve, best = rates.FAMILIES[family][1](seed)
    result = solve()
    assert result.status == "optimal" and rates.matches(result, best)


def test_the_objective_is_the_cost_of_the_misses():
    data = instances.goal_program(0, rewards=True)
    result = solve_goal_program(**data, method="branch")
    miss = data["goals"] @ result.x - data["targets"]
    assert result.values - data["targets"] == pytest.approx(miss)
    assert result.objective == pytest.approx(
        np.where(miss > 0, data["over"], -data["under"]) @ miss
    )
    assert "values" in str(result)


def test_goals_on_binary_variables():
    result = solve_goal_program(Problem(q=np.zeros(3)), [[3, 5, 9]], [10.8], binary=range(3))
    assert (list(result.x), result.objective) == ([1, 0, 1], pytest.approx(1.2))


def test_weakly_efficient_points_are_left_out_unless_asked_for():
    square = Problem(q=[1, 2], lb=0, ub=1)
    assert solve_over_efficient_set(square, MOST_OF_BOTH).x == pytest.approx([1, 1])
    assert solve_over_efficient_set(square, MOST_OF_BOTH, weakly=True).x == pytest.approx([1, 0])


def test_a_steep_trade_off_is_still_efficient():
    wedge = Problem(q=[0, -1], A=[[1e5, 1]], u=1e5, lb=0, ub=[1, 1e4], objective_sign=-1)
    result = solve_over_efficient_set(wedge, MOST_OF_BOTH)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1e4))
    assert result.x == pytest.approx([0.9, 1e4])


def test_the_weights_make_the_point_optimal():
    nearest = Problem(P=2 * np.eye(2), q=[0, 0], A=[[1, 2]], l=-1, u=5, lb=0)
    result = solve_over_efficient_set(nearest, [[-10, 0], [0, -1]])
    assert result.x == pytest.approx([1, 2])
    assert result.weights == pytest.approx([1 / 21, 20 / 21])


def test_no_point_is_efficient_if_an_objective_has_no_end():
    result = solve_over_efficient_set(Problem(q=[1, 1], lb=0, ub=[1, None]), MOST_OF_BOTH)
    assert (result.status, result.x, result.values) == ("infeasible", None, None)


def test_bad_input():
    problem = Problem(q=[0, 0])
    with pytest.raises(InputError, match="targets has 2 entries, but needs 1"):
        solve_goal_program(problem, [[1, 1]], [1, 2])
    with pytest.raises(InputError, match="needs 2 columns"):
        solve_over_efficient_set(problem, [[1, 1, 1]])
    with pytest.raises(InputError, match="at least one row"):
        solve_over_efficient_set(problem, [])
