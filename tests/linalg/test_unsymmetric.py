import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings
from sparseqp.linalg import FactorizationError
from sparseqp.linalg.unsymmetric import UnsymmetricSystem
from sparseqp.model.arrays import canonical


def scattered_skew(n, shift):
    rng = np.random.default_rng(0)
    places = tuple(rng.integers(0, n, (2, 4 * n)))
    half = sp.coo_array((rng.normal(size=4 * n), places), shape=(n, n))
    return canonical(half - half.T + shift * sp.eye_array(n))


def solver_used(M, N, diagonal, linear_solver="auto"):
    rhs = np.random.default_rng(1).normal(size=len(diagonal))
    system = UnsymmetricSystem(M, canonical(N), Settings(linear_solver=linear_solver))
    system.factor(diagonal)
    solution = system.solve(rhs, 1e-10)
    assert np.abs(M @ solution - N @ (diagonal * solution) - rhs).max() < 1e-8
    return system.name


@pytest.mark.parametrize(("choice", "name"), [("auto", "LU"), ("iterative", "GCROT")])
def test_a_diagonal_that_spans_many_orders(choice, name):
    diagonal = np.logspace(-12, 12, 60)
    assert name in solver_used(scattered_skew(60, 0.5), -sp.eye_array(60), diagonal, choice)


def test_heavy_fill_goes_to_krylov_until_that_is_the_slower():
    M, N = scattered_skew(1500, 0.0), -sp.eye_array(1500)
    assert "GCROT" in solver_used(M, N, np.full(1500, 20.0))
    assert "LU" in solver_used(M, N, np.full(1500, 1e-3))


def test_equations_in_any_order_are_pivoted():
    order = np.roll(np.arange(30), 1)
    M, N = canonical(scattered_skew(30, 0.0)[order]), -sp.eye_array(30, format="csr")[order]
    assert solver_used(M, N, np.ones(30)) == "sparse LU, with pivoting"


def test_a_singular_matrix_is_reported():
    ones = canonical(sp.csc_array(np.ones((2, 2))))
    with pytest.raises(FactorizationError):
        solver_used(ones, -ones, np.ones(2))
