import pytest

import sparseqp
from tests.interfaces import blend

pyo = pytest.importorskip("pyomo.environ")
errors = pytest.importorskip("pyomo.contrib.solver.common.util")
PyomoSolver = sparseqp.interfaces.PyomoSolver


def blend_model(sense=pyo.minimize, quadratic=False):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(9), bounds=(blend.LOWER, blend.UPPER))
    model.fixed, model.price = pyo.Var(), pyo.Param(initialize=2, mutable=True)
    model.fixed.fix(1)
    model.plant = pyo.Block()
    rows = model.plant.rows = pyo.ConstraintList()
    for row, relation, rhs in zip(blend.A, blend.SENSES, blend.RHS, strict=True):
        rows.add(blend.related(blend.dot(row, x) + model.fixed, relation, float(rhs) + 1))
    rows.add((1.9, x[0] + x[1], 2.1))
    rows.add(x[0] >= 99).deactivate()
    cost = blend.dot(blend.COST, x) + blend.CONSTANT * model.price
    if quadratic:
        cost += int(sense) * (sum(x[j] ** 2 for j in x) + x[0] * x[3])
    model.cost = pyo.Objective(expr=cost, sense=sense)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def answer(model, solver):
    results = pyo.SolverFactory(solver).solve(model)
    assert pyo.check_optimal_termination(results)
    rows = model.component_data_objects(pyo.Constraint, active=True)
    values = [number for x in model.x.values() for number in (x.value, model.rc[x])]
    return [results.problem.upper_bound, model.cost(), *values, *(model.dual[row] for row in rows)]


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_beside_highs(sense, quadratic):
    ours, theirs = (answer(blend_model(sense, quadratic), name) for name in ("sparseqp", "highs"))
    assert ours == pytest.approx(theirs, abs=1e-5)


def test_a_solution_can_be_loaded_later():
    model = blend_model()
    results = PyomoSolver().solve(model, load_solutions=False, solver_options={"eps_abs": 1e-9})
    assert model.x[0].value is None
    assert len(results.solution_loader.get_vars([model.x[0]])) == 1
    results.solution_loader.load_vars()
    assert model.cost() == pytest.approx(results.incumbent_objective)


def test_a_conflict_has_the_users_names():
    model = pyo.ConcreteModel()
    model.make = pyo.Var(["steel"], bounds=(0, 3))
    model.orders = pyo.Constraint(["May"], rule=lambda model, _: model.make["steel"] >= 5)
    solver = pyo.SolverFactory("sparseqp")
    with pytest.raises(errors.NoFeasibleSolutionError, match=r"row orders\[May\] >= 5"):
        solver.solve(model)
    with pytest.raises(errors.NoOptimalSolutionError, match=r"bound make\[steel\] <= 3"):
        PyomoSolver().solve(model)
    results = solver.solve(model, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert {conflict.name for conflict in solver.result.conflicts} == {"orders[May]", "make[steel]"}


def test_unbounded_and_a_model_with_nothing_to_choose():
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory("sparseqp")
    model.x = pyo.Var()
    model.cost, model.cap = pyo.Objective(expr=model.x), pyo.Constraint(expr=model.x <= 1)
    for value, expected in (None, "unbounded"), (0, "optimal"), (2, "infeasible"):
        if value is not None:
            model.x.fix(value)
        assert solver.solve(model, load_solutions=False).solver.termination_condition == expected


def test_limits_and_log(capsys):
    def ended(**options):
        results = pyo.SolverFactory("sparseqp").solve(
            blend_model(), load_solutions=False, **options
        )
        return results.solver.termination_condition

    assert ended(timelimit=0) == pyo.TerminationCondition.maxTimeLimit
    assert capsys.readouterr().out == ""
    assert ended(options={"max_iter": 1}, tee=True) == pyo.TerminationCondition.maxIterations
    assert "iteration_limit" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (
            lambda m: setattr(m.x[2], "domain", pyo.Binary),
            r"variable x\[2\] is integer.*relax_integer_vars",
        ),
        (lambda m: pyo.Constraint(expr=m.x[0] ** 2 <= 1), "constraint extra is not linear"),
        (lambda m: m.fixed.set_value(None), "variable fixed is fixed, but has no value"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "the SOSConstraint extra"),
        (lambda m: pyo.Objective(expr=m.x[0]), "cost and extra are both active"),
        (lambda m: m.cost.set_value(m.x[0] ** 3), "objective cost is not linear or quadratic"),
        (lambda m: m.cost.set_value(-(m.x[0] ** 2)), r"not positive semidefinite.*x\[0\]"),
    ],
)
def test_other_kinds_of_model_are_refused(extra, message):
    model = blend_model()
    model.extra = extra(model)
    with pytest.raises(sparseqp.InputError, match=message):
        PyomoSolver().solve(model)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_its_files_are_read(tmp_path, suffix):
    model = blend_model(pyo.maximize, quadratic=True)
    model.write(
        str(path := tmp_path / f"model{suffix}"), io_options={"symbolic_solver_labels": True}
    )
    assert sparseqp.solve(sparseqp.read(path)).objective == pytest.approx(answer(model, "highs")[0])
