import numpy as np
import pytest

import sparseqp
from tests.interfaces import blend

linopy = pytest.importorskip("linopy")
xarray = pytest.importorskip("xarray")
pytestmark = pytest.mark.filterwarnings("ignore:Variable 'x' has absent slots")
solve_linopy = sparseqp.interfaces.solve_linopy


def blend_model(sense="min", quadratic=False):
    """Masked and removed entries leave gaps in linopy's labels."""
    model, items = linopy.Model(), {"item": range(10)}
    model.add_variables(name="removed")
    model.remove_variables("removed")
    mask = xarray.DataArray(np.arange(10) != 4, items)
    x = model.add_variables(blend.LOWER, blend.UPPER, mask.coords, name="x", mask=mask)
    A = xarray.DataArray(np.insert(blend.A, 4, 0, axis=1), {"row": range(6)} | items)
    for k, relation in enumerate(("<=", ">=", "=")):
        pair = A[2 * k : 2 * k + 2]
        rhs = xarray.DataArray(blend.RHS[2 * k : 2 * k + 2], {"row": pair.row})
        model.add_constraints((x * pair).sum("item"), relation, rhs, name=f"rows{k}")
    cost = (x * xarray.DataArray(np.insert(blend.COST, 4, 0), items)).sum()
    if quadratic:
        cost = cost + (1 if sense == "min" else -1) * (x * x).sum()
    model.add_objective(cost, sense=sense)
    return model


def answer(model):
    assert (model.status, model.termination_condition) == ("ok", "optimal")
    duals = (model.constraints[f"rows{k}"].dual for k in range(3))
    return np.concatenate([[model.objective.value], model.variables["x"].solution, *duals])


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_beside_highs(sense, quadratic):
    ours, theirs = blend_model(sense, quadratic), blend_model(sense, quadratic)
    solve_linopy(ours)
    theirs.solve("highs", io_api="direct", output_flag=False)
    assert answer(ours) == pytest.approx(answer(theirs), abs=1e-5, nan_ok=True)


def test_a_conflict_has_the_users_names(caplog):
    model = linopy.Model()
    upper = xarray.DataArray([9, 3], {"good": ["iron", "steel"]})
    make = model.add_variables(0, upper, name="make")
    model.add_constraints(make >= 5, name="orders")
    model.add_objective(make.sum())
    result = solve_linopy(model)
    assert (model.status, model.termination_condition) == ("warning", "infeasible")
    assert {conflict.name for conflict in result.conflicts} == {"orders[steel]", "make[steel]"}
    assert "row orders[steel] >= 5" in caplog.text


def test_unbounded():
    model = linopy.Model()
    model.add_objective(1 * model.add_variables(name="x"))
    assert solve_linopy(model).status == model.termination_condition == "unbounded"


def test_time_limit_and_log(capsys):
    model = blend_model()
    solve_linopy(model, time_limit=0, verbose=True)
    assert model.termination_condition == "time_limit"
    assert "time_limit" in capsys.readouterr().out


def test_integers_are_refused_until_relaxed():
    model = linopy.Model()
    model.add_objective(1 * model.add_variables(0.5, name="trucks", integer=True))
    with pytest.raises(sparseqp.InputError, match=r"variable trucks is integer.*relax\(\)"):
        solve_linopy(model)
    model.variables.relax()
    assert solve_linopy(model).objective == pytest.approx(0.5)


@pytest.mark.parametrize("named", [False, True])
def test_its_files_are_read(tmp_path, named):
    model = blend_model("max", quadratic=True)
    model.to_file(tmp_path / "model.lp", explicit_coordinate_names=named)
    result = sparseqp.solve(sparseqp.read(tmp_path / "model.lp"))
    assert result.objective == pytest.approx(solve_linopy(model).objective)
