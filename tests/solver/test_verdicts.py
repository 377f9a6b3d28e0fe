import numpy as np
import pytest

from sparseqp import InputError, Problem, solve, verify

INF = np.inf


@pytest.fixture(params=[True, False], ids=["presolve", "plain"])
def presolve(request):
    return request.param


def test_infeasible_with_a_ray_is_infeasible(presolve):
    problem = Problem(q=[-1, 0, 0], A=[[0, 1, 1], [0, 1, 1]], l=[2, -INF], u=[INF, 1], lb=0)
    assert solve(problem, presolve=presolve).status == "infeasible"


def test_a_ray_cannot_hide_a_small_contradiction(presolve):
    A = [[1, -1], [1, -1]]
    problem = Problem(q=[-1, -1], A=A, l=[1e-4, -INF], u=[INF, 0], lb=0)
    assert solve(problem, presolve=presolve).status == "infeasible"


def test_conflicts_name_the_limits_to_blame(presolve):
    problem = Problem(
        q=[1, 1, 1],
        A=[[1, 3, 0], [0, 1, 1]],
        l=[10, -INF],
        u=[INF, 50],
        lb=0,
        ub=[1, 2, INF],
        row_names=["demand", "idle"],
        column_names=["a", "b", "c"],
    )
    result = solve(problem, presolve=presolve)
    found = [(each.name, each.side, each.limit) for each in result.conflicts]
    assert found == [("demand", "lower", 10), ("b", "upper", 2), ("a", "upper", 1)]
    assert [each.share for each in result.conflicts] == pytest.approx([1 / 2, 3 / 8, 1 / 8])
    assert "row demand >= 10" in str(result)


def test_crossed_limits_are_their_own_proof():
    problem = Problem(q=[1, 1], lb=[0, 3], ub=[1, 2])
    result = solve(problem)
    assert result.status == "infeasible"
    assert {each.name for each in result.conflicts} == {"x1"}
    assert verify(problem, result)


@pytest.mark.parametrize("size", [1e6, 1e10, 1e14])
def test_a_far_optimum_is_not_a_ray(size, presolve):
    result = solve(Problem(q=[-1, 0], A=[[1, -size]], u=[0], lb=0, ub=[INF, 1]), presolve=presolve)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-size)


@pytest.mark.parametrize("size", [1e6, 1e10, 1e14])
def test_a_far_feasible_set_is_not_empty(size, presolve):
    problem = Problem(q=[1, 1], A=[[1 / size, -1], [0, 1]], l=[0, 1], lb=0)
    result = solve(problem, presolve=presolve)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(size + 1)


@pytest.mark.parametrize("curvature", [1e-7, 1e-9, 1e-11])
def test_a_nearly_singular_hessian_has_a_minimum(curvature):
    result = solve(Problem(P=[[1, 1], [1, 1 + curvature]], q=[1e-3, -1e-3]))
    assert result.status != "unbounded"
    assert result.x[1] == pytest.approx(2e-3 / curvature, rel=1e-3)


def test_a_tiny_objective_can_be_unbounded(presolve):
    problem = Problem(q=[-1e-10, 1e-10], A=[[1, 1]], l=[1], lb=0)
    assert solve(problem, presolve=presolve).status == "unbounded"


@pytest.mark.parametrize(("miss", "status"), [(1e-11, "optimal"), (1e-6, "infeasible")])
def test_dependent_rows_that_disagree(miss, status, presolve):
    A, b = [[1, 1, 0], [0, 1, 1], [1, 2, 1]], [1, 1, 2 + miss]
    assert solve(Problem(q=[1, 3, 1], A=A, l=b, u=b, lb=0), presolve=presolve).status == status


def test_a_maximised_objective_keeps_its_sign():
    assert solve(Problem(q=[-1], ub=[3], objective_sign=-1)).objective == pytest.approx(3)
    assert solve(Problem(q=[-1], objective_sign=-1)).objective == INF


def test_problems_without_variables(presolve):
    assert solve(Problem(q=[], offset=2), presolve=presolve).objective == 2
    empty_row = Problem(q=[], A=np.zeros((1, 0)), l=[1])
    assert solve(empty_row, presolve=presolve).status == "infeasible"


@pytest.mark.parametrize(
    ("P", "words"),
    [
        ([[1, 0], [0, -1e-6]], r"P\[1, 1\]"),
        ([[0, 1], [1, 0]], "negative eigenvalue"),
        ([[1e5, 1.01], [1.01, 1e-5]], "negative eigenvalue"),
        ([[1, 1.001], [1.001, 1]], "negative eigenvalue"),
    ],
)
def test_an_indefinite_hessian_is_refused(P, words):
    with pytest.raises(InputError, match=words):
        solve(Problem(P=P, q=[0, 0], lb=-1, ub=1))


def test_a_hessian_printed_to_six_digits_is_forgiven():
    points = np.linspace(0, 1, 60)
    P = np.exp(-((points[:, None] - points) ** 2)).round(6)
    assert np.linalg.eigvalsh(P)[0] < -1e-6
    with pytest.warns(UserWarning, match="not positive semidefinite"):
        result = solve(Problem(P=P, q=-points, lb=0, ub=1))
    assert result.status == "optimal"
    assert "not positive semidefinite" in result.message
