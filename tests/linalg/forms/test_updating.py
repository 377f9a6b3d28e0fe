import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings
from sparseqp.linalg import NewtonSystem
from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.forms.updating import _sums_to_root
from sparseqp.linalg.planning.selection import updatable_forms
from sparseqp.methods.starts.central import bordered
from sparseqp.model.arrays import canonical

N, M = 150, 60
needs_cholmod = pytest.mark.skipif(not cholmod.available(), reason="scikit-sparse is not installed")


def matrices(diagonal):
    rng = np.random.default_rng(0)
    A = (sp.random_array((M, N), density=0.05, rng=rng) + sp.eye_array(M, N)).tolil()
    A[:, M] = 0
    root = sp.eye_array(N) if diagonal else sp.random_array((N, N), density=0.02, rng=rng)
    return canonical(root.T @ root), canonical(A)


@needs_cholmod
@pytest.mark.parametrize("forms", [updatable_forms, bordered(2, 1, updatable_forms)])
@pytest.mark.parametrize("diagonal", [True, False])
def test_an_updated_factor_agrees_with_a_fresh_one(forms, diagonal, monkeypatch):
    monkeypatch.setattr("sparseqp.linalg.forms.updating.LEAST_BUDGET", np.inf)
    P, A = matrices(diagonal)
    updated, fresh = (next(forms(P, A, Settings())) for _ in range(2))
    assert updated.name.startswith("normal" if diagonal else "augmented")
    rng = np.random.default_rng(1)
    entries, counts = 10 ** rng.uniform(-2, 2, N + M), np.zeros(2)
    updated.factor(entries.copy())
    for _ in range(100):
        changed = rng.choice(N + M, 12, replace=False)
        entries[changed] *= 2 ** rng.uniform(-1, 1, 12)
        counts += updated.modify(changed, entries.copy())
    fresh.factor(entries)
    rhs = rng.normal(size=N + M)
    assert updated.solve(rhs) == pytest.approx(fresh.solve(rhs), rel=1e-8, abs=1e-10)
    assert 500 < counts.min() <= counts.sum() <= 1200


@needs_cholmod
@pytest.mark.parametrize("diagonal", [True, False])
def test_changes_are_counted_until_a_new_factor_is_cheaper(diagonal):
    P, A = matrices(diagonal)
    system = NewtonSystem(P, A, updatable_forms(P, A, Settings()))
    for _ in range(2):
        system.reset()
        system.factor(np.ones(N + M))
        assert system.update_diagonal(np.arange(3), np.array([2, 2, 0.5]))
        assert (system.updates, system.downdates) == ((1, 2) if diagonal else (2, 1))
        assert not system.update_diagonal(np.arange(N + M), np.full(N + M, 3.0))


@needs_cholmod
def test_a_downdate_into_the_wrong_inertia_is_noticed():
    P, A = matrices(diagonal=False)
    form, entries = next(updatable_forms(P, A, Settings())), np.ones(N + M)
    form.factor(entries)
    entries[0] = -1e3
    assert form.modify(np.array([0]), entries) is None


def test_the_embedded_factorization_is_used_when_asked_for():
    form = next(updatable_forms(*matrices(True), Settings(linear_solver="embedded")))
    assert "embedded" in form.name


def test_sums_to_root():
    parent = np.array([1, 3, 3, 4, -1, -1])
    assert _sums_to_root(2.0 ** np.arange(6), parent).tolist() == [27, 26, 28, 24, 16, 32]
