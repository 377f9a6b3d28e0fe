from pathlib import Path

import numpy as np
import pytest

import sparseqp
from tests.interfaces import blend

pulp = pytest.importorskip("pulp")
PulpSolver = sparseqp.interfaces.PulpSolver


def variable(model, *arguments, **options):
    return getattr(model, "add_variable", pulp.LpVariable)(*arguments, **options)


def rows_of(model):
    rows = model.constraints
    return rows() if callable(rows) else list(rows.values())


def status(model, solver):
    """In the numbers that all versions share: 1 is optimal, -1 infeasible, -2 unbounded."""
    outcome = model.solve(solver)
    return getattr(outcome, "status", outcome)


def blend_model(sense=pulp.LpMinimize):
    model = pulp.LpProblem("blend", sense)
    x = [variable(model, f"x{j}", blend.LOWER, blend.UPPER) for j in range(9)]
    model += blend.dot(blend.COST, x) + blend.CONSTANT
    for row, relation, rhs in zip(blend.A, blend.SENSES, blend.RHS, strict=True):
        model += blend.related(blend.dot(row, x), relation, float(rhs))
    return model


def answer(sense, solver):
    model = blend_model(sense)
    assert status(model, solver) == 1
    variables, rows = model.variables(), rows_of(model)
    values = [model.objective.value(), *(v.varValue for v in variables)]
    return model, values, np.array([v.dj for v in variables] + [row.pi for row in rows])


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_beside_highs(sense):
    model, values, rates = answer(sense, PulpSolver(msg=False))
    _, their_values, their_rates = answer(sense, pulp.HiGHS(msg=False))
    assert values == pytest.approx(their_values, abs=1e-7)
    assert model.solverModel.objective == pytest.approx(values[0])
    # Before version 4, PuLP hands HiGHS a maximum as a minimum and leaves the duals that sign.
    flip = sense if pulp.__version__ < "4" else 1
    assert rates == pytest.approx(flip * their_rates, abs=1e-7)


def test_duals_and_slacks_have_the_signs_of_cbc():
    model = pulp.LpProblem(sense=pulp.LpMaximize)
    x, y = variable(model, "x", 0), variable(model, "y", 0)
    model += 3 * x + 2 * y
    model += x + y <= 4
    model += x >= 1
    model.solve(PulpSolver(msg=False))
    cap, floor = rows_of(model)
    assert [cap.pi, y.dj, cap.slack, floor.slack] == pytest.approx([3, -1, 0, -3], abs=1e-7)


def test_a_conflict_has_the_users_names_and_clears_the_values(capsys):
    model = pulp.LpProblem()
    steel = variable(model, "steel", 0, 9)
    model += steel >= 5, "orders"
    assert status(model, PulpSolver(msg=False)) == 1
    steel.upBound = 3
    assert status(model, PulpSolver()) == -1
    assert {conflict.name for conflict in model.solverModel.conflicts} == {"orders", "steel"}
    assert "row orders >= 5" in capsys.readouterr().out
    if pulp.__version__ < "4":  # later versions cannot unset a value
        assert steel.varValue is None


def test_unbounded():
    model = pulp.LpProblem(sense=pulp.LpMaximize)
    model += variable(model, "x", 0)
    assert status(model, PulpSolver(msg=False)) == -2


def test_a_time_limit_is_not_called_optimal():
    model = blend_model()
    assert status(model, PulpSolver(msg=False, timeLimit=0).copy()) in (0, -4)
    assert model.solverModel.status == "time_limit"


def test_the_log_goes_where_it_is_sent(capsys, tmp_path):
    blend_model().solve(PulpSolver(msg=False))
    blend_model().solve(PulpSolver(logPath=tmp_path / "log"))
    assert capsys.readouterr().out == ""
    assert "iter" in (tmp_path / "log").read_text()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_log_that_cannot_be_written_is_named():
    with pytest.raises(OSError, match="cannot write /dev/full"):
        blend_model().solve(PulpSolver(logPath="/dev/full"))


def test_integers_are_refused_or_relaxed():
    model = pulp.LpProblem()
    trucks = variable(model, "trucks", 0.5, cat="Integer")
    model += trucks
    with pytest.raises(sparseqp.InputError, match=r"variable trucks is integer.*mip=False"):
        model.solve(PulpSolver())
    model.solve(PulpSolver(mip=False, msg=False))
    assert trucks.varValue == pytest.approx(0.5)
    with pytest.raises(sparseqp.InputError, match="gapRel"):
        PulpSolver(gapRel=0.1)


@pytest.mark.filterwarnings("ignore:.*PuLP")
@pytest.mark.parametrize("writer", ["writeLP", "writeMPS"])
def test_its_files_are_read(tmp_path, writer):
    model, values, _ = answer(pulp.LpMaximize, pulp.HiGHS(msg=False))
    getattr(model, writer)(str(tmp_path / "model"))  # without the constant; perhaps negated
    result = sparseqp.solve(sparseqp.read(tmp_path / "model"))
    assert abs(result.objective) == pytest.approx(values[0] - blend.CONSTANT)
