"""What every form must do, on every back end."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings
from sparseqp.linalg import Accuracy, FactorizationError, Form, NewtonSystem
from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.planning import plans as choice
from sparseqp.linalg.planning.selection import forms_for
from sparseqp.model.arrays import canonical

N, M = 400, 150
PLANNERS = {
    "augmented": choice.augmented_plan,
    "normal": lambda P, A: choice.normal_plan(P, A, np.inf),
    "condensed": lambda P, A: choice.condensed_plan(P, A, np.inf),
}


def matrices(seed=0, bordered=False):
    rng = np.random.default_rng(seed)
    A = (sp.random_array((M, N), density=0.004, rng=rng) + sp.eye_array(M, N)).tolil()
    P = sp.diags_array(rng.random(N) * (rng.random(N) < 0.5)).tolil()
    if bordered:
        A[7], A[:, 3] = rng.normal(size=N), rng.normal(size=(M, 1))
        P[:2, :2] = [[2, 1], [1, 2]]
    return canonical(P), canonical(A)


def dense(P, A, diagonal):
    signs = np.repeat([1, -1], A.shape[::-1])
    return sp.block_array([[P, A.T], [A, None]]).toarray() + np.diag(signs * diagonal)


@pytest.fixture(params=["embedded", "cholmod"])
def back_end(request):
    if request.param == "cholmod" and not cholmod.available():
        pytest.skip("scikit-sparse is not installed")
    return request.param


@pytest.fixture(params=PLANNERS)
def system_for(request, back_end):
    return lambda P, A: NewtonSystem(P, A, iter([PLANNERS[request.param](P, A).form(back_end)]))


@pytest.mark.parametrize("bordered", [False, True])
def test_a_form_solves_for_new_diagonals_and_new_values(system_for, bordered):
    P, A = matrices(bordered=bordered)
    form, rng = system_for(P, A).form, np.random.default_rng(1)
    assert ("border" in form.name) == (bordered and "augmented" not in form.name)
    for scale in (1, 1, 3):
        P, A = canonical(scale * P), canonical(A / scale)
        form.load(P, A)
        diagonal, rhs = rng.uniform(0.1, 2, N + M), rng.normal(size=N + M)
        form.factor(diagonal)
        assert dense(P, A, diagonal) @ form.solve(rhs) == pytest.approx(rhs, abs=1e-9)


@pytest.mark.parametrize("bordered", [False, True])
def test_refinement_reaches_the_unregularised_system(system_for, bordered):
    P, A = matrices(bordered=bordered)
    system, rng = system_for(P, A), np.random.default_rng(2)
    diagonal = 10 ** rng.uniform(-5, 5, N + M)
    diagonal[N::2] = 0
    K = dense(P, A, diagonal)
    rhs = K @ (rng.normal(size=N + M) / np.maximum(diagonal, 1))
    system.factor(diagonal)
    assert K @ system.solve(rhs, Accuracy(1e-11, 1e-11)) == pytest.approx(rhs, abs=1e-10)


def test_dependent_rows_are_no_obstacle(system_for):
    P, A = matrices()
    A = canonical(sp.vstack([A[:-10], A[:10] + A[10:20]]))
    system, diagonal = system_for(P, A), np.repeat([1.0, 0.0], [N, M])
    K = dense(P, A, diagonal)
    rhs = K @ np.random.default_rng(3).normal(size=N + M)
    system.factor(diagonal)
    assert K @ system.solve(rhs) == pytest.approx(rhs, abs=1e-8)


def test_wrong_inertia_is_reported(system_for):
    P, A = matrices()
    form = system_for(canonical(-50 * sp.eye_array(N) - P), A).form
    with pytest.raises(FactorizationError):
        form.factor(np.repeat([1.0, 1e-3], [N, M]) if "normal" in form.name else np.ones(N + M))


def test_stored_zeros_keep_their_place_for_later_values(system_for):
    P, A = matrices(bordered=True)
    hollow = A.copy()
    hollow.data[::3] = 0
    form, diagonal = system_for(P, hollow).form, np.ones(N + M)
    form.load(P, A)
    form.factor(diagonal)
    assert dense(P, A, diagonal) @ form.solve(diagonal) == pytest.approx(diagonal, abs=1e-9)


class Broken(Form):
    name = "broken"

    def __init__(self, refuses):
        self.refuses = refuses

    def factor(self, diagonal):
        if self.refuses:
            raise FactorizationError

    def solve(self, rhs):
        return np.ones(len(rhs))


@pytest.mark.parametrize("refuses", [True, False])
def test_a_failing_form_is_replaced(refuses):
    P, A = matrices()
    system = NewtonSystem(P, A, iter([Broken(refuses), *forms_for(P, A, Settings())]))
    diagonal, rhs = np.ones(N + M), np.arange(N + M) / N
    for _ in range(2):
        system.factor(diagonal)
        solution = system.solve(rhs)
    assert system.form.name != "broken"
    assert dense(P, A, diagonal) @ solution == pytest.approx(rhs, abs=1e-8)
