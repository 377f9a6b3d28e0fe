import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings, flow
from sparseqp.flow.block import block_form
from sparseqp.flow.model.arcnode import ArcNode
from sparseqp.linalg.backends import cholmod
from sparseqp.model.arrays import canonical
from tests.flow.oracle import assert_right, random_case


def scaled_system(layout, rng):
    """P, A, a diagonal, and K itself."""
    problem = layout.problem
    rows, columns = (2.0 ** rng.integers(-2, 3, size) for size in (problem.m, problem.n))
    A = canonical(sp.diags_array(rows) @ problem.A @ sp.diags_array(columns))
    diagonal = 10 ** rng.uniform(-2, 2, problem.n + problem.m)
    K = np.block([[problem.P.toarray(), A.T.toarray()], [A.toarray(), np.zeros((problem.m,) * 2)]])
    return problem.P, A, diagonal, K + np.diag(diagonal * np.repeat([1, -1], A.shape[::-1]))


@pytest.mark.parametrize("elimination", ["capacity-first", "laplacians", "iterative"])
@pytest.mark.parametrize("objective", ["min-cost", "max-flow", "max-concurrent"])
@pytest.mark.parametrize("seed", range(4))
def test_each_solves_the_newton_system(elimination, objective, seed):
    quadratic = ["quadratic"] * (elimination != "capacity-first")
    layout = ArcNode(random_case(seed, ["supplies", "negative", *quadratic]).network(), objective)
    rng = np.random.default_rng(seed)
    P, A, diagonal, K = scaled_system(layout, rng)
    if elimination == "iterative":
        form = block_form(layout, P, A, Settings(linear_solver=elimination))
    else:
        form = block_form(layout, P, A, Settings(), elimination)
    form.factor(diagonal)
    rhs = rng.normal(size=len(K))
    assert K @ form.solve(rhs) == pytest.approx(rhs, abs=1e-6)


@pytest.mark.parametrize(
    ("sizes", "cheapest"),
    [((200, 1500, 2), "capacity rows"), ((20, 60, 30), "dense Schur"), ((100, 1500, 30), "by CG")],
)
def test_the_choice_follows_the_shape(sizes, cheapest):
    layout = ArcNode(flow.generate(*sizes, terminals=1), "min-cost")
    assert cheapest in block_form(layout, layout.problem.P, layout.problem.A, Settings()).name


@pytest.mark.skipif(not cholmod.available(), reason="scikit-sparse is not installed")
@pytest.mark.parametrize(
    ("sizes", "elimination"), [((40, 160, 2), "capacity rows"), ((50, 400, 20), "Laplacians")]
)
def test_every_sparse_factor_is_cholmods_on_request(sizes, elimination):
    network = flow.generate(*sizes)
    result = flow.solve(network, method="block", linear_solver="cholmod")
    assert elimination in result.message
    assert "CHOLMOD" in result.message
    assert "embedded" not in result.message
    assert result.status == "optimal"


def test_a_factorization_can_be_named_where_quadratic_arcs_share_a_limit():
    cases = (random_case(seed, ["quadratic"]) for seed in range(50))
    case = next(c for c in cases if ArcNode(c.network(), "min-cost").has_limits_on_loads)
    assert_right(case, "min-cost", flow.solve(case.network(), linear_solver="embedded"))
