import numpy as np
import pytest

from sparseqp import InputError, Solver, interfaces

cp = pytest.importorskip("cvxpy")
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")
CvxpySolver = interfaces.CvxpySolver

# CVXPY's own cases, less those with integers and lp_7, which is only for SDPA.
SHIPPED = {
    "StandardTestLPs": [*(f"lp_{k}" for k in range(7)), "lp_bound_attr"],
    "StandardTestQPs": ["qp_0", "qp_bound_attr", "qp_parameter_update"],
    "StandardTestInfeasibleProblems": ["lp_ineq_constraints", "lp_eq_constraints"],
}


@pytest.mark.parametrize(("group", "name"), [(g, n) for g in SHIPPED for n in SHIPPED[g]])
def test_cvxpys_own_cases(group, name):
    case = getattr(getattr(helpers, group, None), f"test_{name}", None)
    if case is None:
        pytest.skip(f"CVXPY {cp.__version__} has no {name}")
    case(solver=CvxpySolver())


@pytest.fixture
def model():
    rng = np.random.default_rng(0)
    x, target = cp.Variable(30), cp.Parameter(20, value=rng.normal(size=20))
    loss = cp.sum_squares(rng.normal(size=(20, 30)) @ x - target) + cp.norm1(x) + 7
    return cp.Problem(cp.Maximize(-loss), [cp.sum(x) == 1, x >= -0.05, x[:10] <= 0.1])


def test_values_and_duals_agree_with_clarabel(model):
    def answer(solver, **options):
        value = model.solve(solver=solver, **options)
        duals = [constraint.dual_value for constraint in model.constraints]
        return np.hstack([value, model.solution.opt_val, model.variables()[0].value, *duals])

    expected = answer("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    assert answer(CvxpySolver()) == pytest.approx(expected, abs=1e-5)
    assert model.solver_stats.solver_name == "SPARSEQP"
    assert model.solver_stats.num_iters == model.solver_stats.extra_stats.iterations > 0


def test_warm_start_updates_only_what_changed(model, monkeypatch):
    update, updated = Solver.update, []
    monkeypatch.setattr(Solver, "update", lambda s, **k: (updated.append(set(k)), update(s, **k)))
    model.solve(solver=CvxpySolver())
    model.parameters()[0].value *= 1.001
    warm = model.solve(solver=CvxpySolver()), model.solver_stats.num_iters
    cold = model.solve(solver=CvxpySolver(), warm_start=False), model.solver_stats.num_iters
    assert updated == [{"l", "u"}]
    assert warm[0] == pytest.approx(cold[0])
    assert warm[1] < cold[1]


def test_a_parameter_may_change_the_pattern():
    x, a = cp.Variable(2), cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [a @ x >= 2])
    for a.value, expected in (([1, 0], 4), ([1, 1], 2), ([0, 0], np.inf), ([0, 2], 1)):
        assert problem.solve(solver=CvxpySolver()) == pytest.approx(expected)


def test_options(model, capsys):
    with pytest.warns(UserWarning, match="inaccurate"):
        model.solve(solver=CvxpySolver(max_iter=1))
    assert (model.status, model.solver_stats.num_iters) == ("user_limit", 1)
    model.solve(solver=CvxpySolver(max_iter=1), max_iter=99, use_quad_obj=True)
    assert model.status == "optimal"
    assert capsys.readouterr().out == ""
    model.solve(solver=CvxpySolver(verbose=True))
    assert "gap" in capsys.readouterr().out
    with pytest.raises(InputError, match="max_iters"):
        model.solve(solver=CvxpySolver(), max_iters=5)


def test_cones_and_integers_are_refused():
    x, k = cp.Variable(2), cp.Variable(integer=True)
    for problem in (cp.Problem(cp.Minimize(cp.norm2(x - 1))), cp.Problem(cp.Minimize(k), [k >= 0])):
        with pytest.raises(cp.SolverError):
            problem.solve(solver=CvxpySolver())
