"""Networks are found from the pattern and the signs alone."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import Problem, flow
from sparseqp.cli import main
from sparseqp.flow.model.arcnode import ArcNode
from sparseqp.linalg.networks.structure import SIDE, find_networks
from sparseqp.linalg.planning import networks as planning
from sparseqp.transforms.chain import Chain


def with_slacks(problem):
    """Each inequality as an equation with a column of its own."""
    slacks = sp.eye_array(problem.m, format="csc")[:, problem.l != problem.u]
    A, count = sp.hstack([problem.A, slacks]), slacks.shape[1]
    return Problem(q=np.r_[problem.q, np.zeros(count)], A=A, l=problem.u, u=problem.u, lb=0)


def disguised(problem, rng):
    """Rows scaled, negated and shuffled, and columns scaled and shuffled; and the rows' order."""
    rows, columns = rng.permutation(problem.m), rng.permutation(problem.n)
    by_row = rng.choice([-1, 1], problem.m) * 10 ** rng.uniform(-1, 1, problem.m)
    by_column = 10 ** rng.uniform(-1, 1, problem.n)
    A = sp.diags_array(by_row) @ problem.A[rows][:, columns] @ sp.diags_array(by_column)
    l, u = np.sort([by_row * problem.l[rows], by_row * problem.u[rows]], axis=0)
    return Problem(q=problem.q[columns] * by_column, A=A, l=l, u=u, lb=0), rows


@pytest.mark.parametrize("slacks", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_commodities_are_found_in_any_disguise(seed, slacks):
    layout = ArcNode(flow.generate(30, 150, 6, terminals=3, seed=seed), "min-cost")
    problem = with_slacks(layout.problem) if slacks else layout.problem
    problem, rows = disguised(problem, np.random.default_rng(seed))
    found, known = find_networks(problem), layout.networks().label[rows]
    assert np.array_equal(found.label == SIDE, known == SIDE)
    assert len(set(zip(found.label, known, strict=True))) == 7
    assert str(found) == "6 networks of 29 nodes, 150 side rows"


def test_they_survive_presolve_and_scaling():
    working = Chain(
        with_slacks(flow.build_lp(flow.generate(30, 150, 6, terminals=3))), True
    ).working
    assert len(find_networks(working).sizes) == 6


def test_a_limit_at_a_common_source_does_not_join_the_commodities():
    network = flow.generate(30, 150, 6, terminals=1)
    demands = [(0, sink, 1) for sink in range(5, 11)]
    common = flow.Network(network.tail, network.head, network.cost, 5, demands)
    assert len(find_networks(flow.build_lp(common, merge=False)).sizes) == 6


def test_the_share_of_a_concurrent_flow_joins_them():
    problem = flow.build_lp(flow.generate(30, 150, 6, terminals=3), "max-concurrent")
    assert str(find_networks(problem)) == "6 networks of 29 nodes, 150 side rows, 1 joining column"


def test_quadratic_costs_must_be_separable():
    lp = flow.build_lp(flow.generate(30, 150, 6, terminals=3))
    data = {name: getattr(lp, name) for name in ("q", "A", "l", "u", "lb")}
    P = sp.eye_array(lp.n, format="lil")
    assert find_networks(Problem(P=P, **data))
    P[0, 1] = P[1, 0] = 0.5
    assert find_networks(Problem(P=P, **data)) is None


def test_side_rows_that_always_bind_leave_nothing_to_gain():
    lp = flow.build_lp(flow.generate(30, 150, 6, terminals=3))
    assert find_networks(Problem(q=lp.q, A=lp.A, l=lp.u, u=lp.u, lb=0)) is None


def test_a_band_of_inequalities_is_no_network():
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(60, 62))
    assert find_networks(Problem(q=np.ones(62), A=A, l=np.zeros(60))) is None


@pytest.mark.parametrize("density", [0.1, 1.0])
def test_a_random_matrix_has_none(density):
    A = sp.random_array((80, 200), density=density, rng=np.random.default_rng(0))
    assert find_networks(Problem(q=np.ones(200), A=A, l=np.ones(80), u=np.ones(80))) is None


@pytest.mark.parametrize("objective", ["min-cost", "max-concurrent"])
def test_a_written_lp_is_reported_and_solved_by_blocks(objective, tmp_path, capsys):
    network, path = flow.generate(60, 600, 30, terminals=3), tmp_path / "flows.mps"
    sparseqp.write(flow.build_lp(network, objective), path)
    main(["info", str(path)])
    assert "30 networks of 59 nodes, 600 side rows" in capsys.readouterr().out
    result = sparseqp.solve(sparseqp.read(path), method="predictor-corrector", verbose=True)
    assert "structure: 30 networks" in capsys.readouterr().out
    assert result.status == "optimal"
    assert result.linear_solver.startswith("Laplacians")
    assert result.objective == pytest.approx(flow.solve(network, objective).bound, rel=1e-6)


def test_a_problem_with_a_cheap_factor_is_not_searched(monkeypatch):
    monkeypatch.setattr(planning, "find_networks", None)
    assert sparseqp.solve(flow.build_lp(flow.generate(20, 60, 3, terminals=2))).status == "optimal"
