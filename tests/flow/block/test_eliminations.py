import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings, flow
from sparseqp.flow.block import block_form, laplacians
from sparseqp.flow.block.costs import EliminationCosts
from sparseqp.flow.model.arcnode import ArcNode
from sparseqp.model.arrays import canonical
from tests.flow.oracle import random_case


def scaled_system(layout, rng):
    """P, A, a diagonal, and K itself."""
    problem = layout.problem
    rows, columns = (2.0 ** rng.integers(-2, 3, size) for size in (problem.m, problem.n))
    A = canonical(sp.diags_array(rows) @ problem.A @ sp.diags_array(columns))
    diagonal = 10 ** rng.uniform(-2, 2, problem.n + problem.m)
    K = np.block([[problem.P.toarray(), A.T.toarray()], [A.toarray(), np.zeros((problem.m,) * 2)]])
    return problem.P, A, diagonal, K + np.diag(diagonal * np.repeat([1, -1], A.shape[::-1]))


@pytest.mark.parametrize("elimination", ["capacity-first", "dense", "iterative"])
@pytest.mark.parametrize("objective", ["min-cost", "max-flow", "max-concurrent"])
@pytest.mark.parametrize("seed", range(4))
def test_each_solves_the_newton_system(elimination, objective, seed):
    quadratic = ["quadratic"] * (elimination != "capacity-first")
    layout = ArcNode(random_case(seed, ["supplies", "negative", *quadratic]).network(), objective)
    rng = np.random.default_rng(seed)
    P, A, diagonal, K = scaled_system(layout, rng)
    form = block_form(layout, P, A, Settings(), elimination)
    for _ in range(2):  # the second factor of CG has a dense part
        form.factor(diagonal)
        rhs = rng.normal(size=len(K))
        assert K @ form.solve(rhs) == pytest.approx(rhs, abs=1e-6)


@pytest.mark.parametrize("most_loss", [0, 0.5, np.inf])
def test_the_kernel_against_dense_algebra(most_loss, monkeypatch):
    monkeypatch.setattr(laplacians, "MOST_LOSS", most_loss)
    layout = ArcNode(flow.generate(12, 40, 11, terminals=2), "min-cost")
    _, A, diagonal, _ = scaled_system(layout, np.random.default_rng(0))
    N, C = A[: layout.n_conservation], A[layout.n_conservation :]
    theta, w = diagonal[: A.shape[1]], np.full(N.shape[0], 1e-3)
    blocks = laplacians.Blocks(layout, laplacians.analyse_graph(layout), np.inf)
    blocks.load(N, C)
    blocks.factor(theta, w)
    L, E = (N * theta @ N.T).toarray() + np.diag(w), (C * theta @ N.T).toarray()
    expected = -E @ np.linalg.solve(L, E.T)

    assert blocks.solve(E[0]) == pytest.approx(np.linalg.solve(L, E[0]))
    product, vector = np.zeros(40), np.arange(40.0)
    blocks.subtract_product(product, vector)
    assert product == pytest.approx(expected @ vector)
    for rows in (np.arange(40), np.arange(0, 40, 3), np.array([5, 7])):
        schur = np.zeros((len(rows),) * 2)
        blocks.subtract(schur, rows)
        assert schur == pytest.approx(np.tril(expected[np.ix_(rows, rows)]), abs=1e-9)


@pytest.mark.parametrize(
    ("sizes", "cheapest"),
    [((200, 1500, 2), "capacity-first"), ((30, 150, 30), "dense"), ((200, 3000, 40), "iterative")],
)
def test_the_choice_follows_the_shape(sizes, cheapest):
    layout = ArcNode(flow.generate(*sizes, terminals=1), "min-cost")
    costs = EliminationCosts(layout, laplacians.analyse_graph(layout), np.inf).of_iteration()
    assert min(costs, key=costs.get) == cheapest
