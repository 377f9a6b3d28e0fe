"""The invariants of part 2 of Kapoor and Vaidya (1986), and its answers against the oracle."""

from itertools import islice

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import linprog

from sparseqp import InputError, flow
from sparseqp.flow.kapoor_vaidya import method, rank_one
from sparseqp.flow.kapoor_vaidya.cone import FlowCone
from sparseqp.flow.kapoor_vaidya.jump import jump
from sparseqp.flow.kapoor_vaidya.projection import LAG
from sparseqp.flow.kapoor_vaidya.steps import ALPHA, Projective
from sparseqp.flow.model.arcnode import ArcNode
from sparseqp.linalg.backends import cholmod
from sparseqp.model.arrays import canonical, zeros
from tests.flow.oracle import assert_right, random_case

KV = "kapoor-vaidya"
BACK_END = "cholmod" if cholmod.available() else "embedded"
needs_cholmod = pytest.mark.skipif(BACK_END != "cholmod", reason="only CHOLMOD's factor is updated")


def cone_of(objective="min-cost", seed=0):
    return FlowCone(ArcNode(flow.generate(7, 18, 3, terminals=2, seed=seed), objective))


def least_cost(cone):
    N, C, (b, c) = (
        cone.A[: cone.n_nodes],
        cone.A[cone.n_nodes :],
        np.split(cone.limit, [cone.n_nodes]),
    )
    return linprog(cone.cost, C, c, N, b, np.c_[cone.lower, cone.upper]).fun


def moves(path, gap=1e-7):
    """Each direction, while the path is still at the point that it was found for."""
    while path.gap > gap:
        yield (move := path.direction())
        path.step(move)


@pytest.mark.parametrize("objective", ["min-cost", "max-flow", "max-concurrent"])
def test_the_direction_solves_the_local_problem_of_section_2_2(objective):
    cone = cone_of(objective)
    path = Projective(cone, BACK_END, long_steps=False)
    equations = np.c_[cone.A.toarray(), -cone.limit][: cone.n_nodes]
    origin = cone.slacks(0 * path.x)
    of_x = [np.r_[cone.slacks(unit) - origin, 0] for unit in np.eye(len(path.x))]
    to_w = np.c_[np.transpose(of_x), np.r_[origin, 1]]
    for move in islice(moves(path), 0, 60, 7):
        basis = scipy.linalg.null_space(np.r_[equations, [(1 / path.w) @ to_w]])
        scaled = to_w @ basis / path.projector.scale[:, None]
        steepest = -np.linalg.pinv(scaled).T @ (np.r_[cone.cost, -path.bound] @ basis)
        assert move.w / path.projector.scale == pytest.approx(
            steepest / np.linalg.norm(steepest), abs=1e-6
        )


@pytest.mark.parametrize("long_steps", [False, True])
@pytest.mark.parametrize("objective", ["min-cost", "max-flow"])
def test_points_stay_inside_and_the_potential_falls_by_a_constant(objective, long_steps):
    cone = cone_of(objective)
    path, optimum = Projective(cone, BACK_END, long_steps), least_cost(cone)
    potentials, bounds = [], []
    for _ in moves(path, 1e-3):
        assert path.w.min() > 0
        assert cone.slacks(path.x) == pytest.approx(path.w[:-1], abs=1e-9)
        assert (cone.A @ path.x - cone.limit)[: cone.n_nodes] == pytest.approx(0, abs=1e-9)
        assert path.bound <= optimum + 1e-8 <= path.bound + path.gap + 2e-8
        ratio = path.projector.scale / path.w
        assert 1 / LAG <= ratio.min() <= ratio.max() <= LAG * (1 + 1e-12)
        potentials.append(path.potential)
        bounds.append(path.bound)
    # Karmarkar's lemma, for a radius that the lag may stretch or shrink.
    least_fall = ALPHA / LAG - (ALPHA * LAG) ** 2 / (2 * (1 - ALPHA * LAG))
    assert np.diff(potentials).max() <= -least_fall < 0
    assert np.diff(bounds).min() >= 0


@needs_cholmod
def test_the_papers_steps_need_few_changes_between_the_resets_of_section_2_3():
    cone = cone_of()
    path = Projective(cone, "cholmod", long_steps=False)
    steps, system = sum(1 for _ in moves(path, 1e-2)), path.projector.system
    assert system.factorizations == pytest.approx(steps / np.ceil(np.sqrt(cone.n_nodes)), abs=3)
    # The lemma: O(N^(2 delta)) changes between resets, and N^(2 delta) is the order of A1.
    assert 0 < system.updates + system.downdates <= cone.n_nodes * system.factorizations


@needs_cholmod
def test_rank_one_changes_give_the_factor_of_the_new_weights():
    layout = ArcNode(flow.generate(7, 18, 3, terminals=2), "max-flow")
    rng = np.random.default_rng(0)
    (m, n), nodes = layout.problem.A.shape, layout.n_conservation
    A = canonical(layout.problem.A * rng.uniform(0.5, 2, n))
    form = rank_one.UpdatedCapacityFirst(zeros(n, n), A, nodes, "cholmod")
    diagonal, rhs = 10 ** rng.uniform(-2, 2, n + m), rng.normal(size=n + m)
    for _ in range(2):
        form.factor(diagonal)
        for _ in range(5):
            changed = rng.choice(np.r_[:n, n + nodes : n + m], 12, replace=False)
            diagonal[changed] *= 10 ** rng.uniform(-1, 1, 12)
            updates, downdates = form.modify(changed, diagonal)
            assert 0 < updates == 12 - downdates < 12
            K = sp.block_array([[None, A.T], [A, None]]).toarray()
            K += np.diag(diagonal * np.repeat([1, -1], [n, m]))
            assert K @ form.solve(rhs) == pytest.approx(rhs, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_the_jump_ends_at_the_optimum_with_a_forest_for_each_commodity(seed):
    cone = cone_of("max-flow", seed)  # without costs, the inner optimum is full of cycles
    path = Projective(cone, BACK_END)
    list(moves(path, 1e-8))
    x = jump(cone, path.projector.system, path.x, path.w[:-1] < path.multipliers)

    def cycles(x):
        full = (cone.limit - cone.A @ x)[cone.n_nodes :] < 1e-7
        inside = np.minimum(x - cone.lower, cone.upper - x) > 1e-7
        arcs = np.flatnonzero(inside & (full @ cone.A[cone.n_nodes :] == 0))
        return len(arcs) - np.linalg.matrix_rank(cone.A[: cone.n_nodes][:, arcs].toarray())

    assert cone.cost @ x == pytest.approx(least_cost(cone), abs=1e-12)
    assert cycles(x) == 0 < cycles(path.x)


def test_a_jump_from_too_far_away_is_refused():
    cone = cone_of()
    path = Projective(cone, BACK_END)
    list(moves(path, 1e-1))
    assert (
        jump(cone, path.projector.system, path.x, np.arange(len(path.w) - 1) < len(path.x)) is None
    )


FEATURES = [[], ["supplies"], ["negative", "limits", "costs"], ["minimums", "costs"]]


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_oracle(seed):
    case = random_case(seed, FEATURES[seed % 4])
    others = [] if case.lower.any() else [("max-flow", "max-concurrent")[seed // 4 % 2]]
    for objective in ["min-cost", *others]:
        assert_right(case, objective, flow.solve(case.network(), objective, KV))


@pytest.mark.parametrize("linear_solver", ["auto", "embedded"])
def test_the_answer_is_exact_whatever_the_tolerance(linear_solver):
    network = flow.Network(["a", "a", "b"], ["c", "b", "c"], 1, [2, 5, 5], [("a", "c", 3)])
    result = flow.solve(network, method=KV, eps_rel=1e-2, linear_solver=linear_solver)
    assert result.arc_flow == pytest.approx([2, 1, 1], abs=1e-13)
    assert result.message.endswith("ended by the jump")


def test_a_penalty_that_is_too_low_is_raised(monkeypatch):
    monkeypatch.setattr("sparseqp.flow.kapoor_vaidya.cone.PENALTY", 1e-4)
    network = flow.generate(7, 18, 3, terminals=2)
    assert flow.solve(network, method=KV).status == "optimal"
    monkeypatch.setattr(method, "DEARER", 1)
    assert flow.solve(network, method=KV).status != "optimal"


def test_limits_stop_it_and_what_it_cannot_do_is_refused():
    network = flow.generate(7, 18, 3, terminals=2)
    result = flow.solve(network, method=KV, max_iter=4)
    assert (result.status, result.iterations) == ("iteration_limit", 4)
    with pytest.raises(InputError, match="memory limit"):
        flow.solve(network, method=KV, memory_limit=1000)
    with pytest.raises(InputError, match="needs a factor"):
        flow.solve(network, method=KV, linear_solver="iterative")
    with pytest.raises(InputError, match="quadratic"):
        flow.solve(flow.Network([0], [1], 1, 5, [(0, 1, 3)], quadratic=1), method=KV)
