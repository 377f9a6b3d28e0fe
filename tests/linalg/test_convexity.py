import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import InputError, Problem
from sparseqp.linalg import convexity
from sparseqp.linalg.backends.embedded import EmbeddedFactor
from sparseqp.linalg.forms.dense.form import Dense

pytestmark = pytest.mark.filterwarnings("error")
factored_or_not = pytest.mark.parametrize("memory_limit", [None, 0])


def check(P, memory_limit=None):
    return convexity.check_convex(Problem(P=P, q=np.zeros(np.shape(P)[0])), memory_limit)


def gram(seed, rank=5, n=60):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(rank, n)) * 10 ** rng.uniform(-2, 2, n)
    return root.T @ root


@factored_or_not
@pytest.mark.parametrize("seed", range(5))
def test_the_rounding_of_float64_passes_in_silence(seed, memory_limit):
    assert check(gram(seed), memory_limit) == ""


@factored_or_not
@pytest.mark.parametrize(
    "P",
    [
        [[1, 1.00001], [1.00001, 1]],
        [[1, 1 + 1e-9], [1 + 1e-9, 1]],
        np.diag([1, -5e-11]),
        gram(0).astype(np.float32),
    ],
)
def test_a_matrix_that_needs_the_allowance_gets_a_warning(P, memory_limit):
    with pytest.warns(UserWarning, match="not positive semidefinite") as caught:
        note = check(P, memory_limit)
    assert note == str(caught[0].message)


@factored_or_not
@pytest.mark.parametrize("P", [[[1, 1.001], [1.001, 1]], np.diag([1e10, -1]), np.diag([-1e-11])])
def test_a_matrix_beyond_the_allowance_is_refused(P, memory_limit):
    with pytest.raises(InputError, match="not positive semidefinite"):
        check(P, memory_limit)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("cost", "bound"), [(1, 2), (0, np.inf)])
def test_what_cvxpy_accepts_is_solved(cost, bound, presolve):
    problem = Problem(P=sp.diags_array([1, -5e-11]), q=[-1, cost], lb=-bound, ub=bound)
    with pytest.warns(UserWarning, match="not positive semidefinite"):
        result = sparseqp.solve(problem, presolve=presolve)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-0.5 - 2 * cost)


@pytest.mark.parametrize(
    ("kind", "P"),
    [(Dense, gram(0, n=160)), (EmbeddedFactor, sp.block_diag([np.ones((3, 3))] * 99))],
)
def test_a_convex_matrix_costs_one_factorization(monkeypatch, kind, P):
    calls, factor = [], kind.factor
    monkeypatch.setattr(kind, "factor", lambda *given: calls.append(factor(*given)))
    check(P)
    assert len(calls) == 1


def scattered(block, other):
    """A small block among 400 variables, of which half are linear and the rest separable."""
    P = sp.block_diag([block, sp.diags_array(np.resize([0, other], 397))], format="csr")
    order = np.random.default_rng(0).permutation(400)
    return Problem(P[order][:, order], np.zeros(400))


def test_a_small_block_among_many_variables_needs_no_sparse_factor(monkeypatch):
    monkeypatch.setattr(convexity, "_share_needed", lambda *_: pytest.fail("a general check"))
    assert convexity.check_convex(scattered(np.ones((3, 3)) + 0.1 * np.eye(3), 1.0)) == ""


@pytest.mark.parametrize(("shift", "other"), [(-0.1, 1.0), (0.1, -1.0), (-1.0, 1.0)])
def test_a_fault_inside_or_beside_a_small_block_is_found(shift, other):
    with pytest.raises(InputError, match="not positive semidefinite"):
        convexity.check_convex(scattered(np.ones((3, 3)) + shift * np.eye(3), other))
