"""The embedded factor and CHOLMOD's two, on one thread and on several."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings, solve
from sparseqp.bench.generators import obstacle
from sparseqp.driver.run import Run
from sparseqp.linalg import FactorizationError
from sparseqp.linalg.backends import cholmod
from sparseqp.linalg.backends.cholmod._numeric import ByForests, ByRows
from sparseqp.linalg.backends.cholmod.direct import checked_binding
from sparseqp.linalg.backends.embedded._ldl import SupernodalLDL
from sparseqp.linalg.backends.factor import make_factor
from sparseqp.linalg.backends.ordering import analyse
from sparseqp.linalg.forms._reduced import Product
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.arrays import canonical, zeros
from sparseqp.model.clock import OutOfTime, timed
from tests.linalg.iterative.systems import laplacian
from tests.linalg.matrices import random_system, triangle

needs_cholmod = pytest.mark.skipif(not cholmod.available(), reason="scikit-sparse is not installed")
KINDS = ["embedded", pytest.param("forests", marks=needs_cholmod)]


@cache
def system(name):
    """A matrix, its analysis, the values of its triangle, and the order of its positive block."""
    if name == "saddle":
        P, A, diagonal, K = random_system(500, 400, 0.006)
    else:
        K = sp.block_diag([laplacian(k) for k in {"cube": [19], "cubes": [8, 2, 9, 7]}[name]])
        P, A, diagonal = canonical(K), zeros(0, K.shape[0]), np.zeros(K.shape[0])
    start, index, values = triangle(P, A, diagonal)
    return K, analyse(start, index), values, P.shape[0]


def kernel(kind, found, positive, threads=1):
    if kind == "forests":
        return ByForests(cholmod.binding(), found, threads)
    if kind == "rows":
        return ByRows(cholmod.binding(), found, positive)
    pattern = found.start, found.index, found.order, found.parent, found.counts
    return SupernodalLDL(*pattern, positive, threads)


def solved(ldl, values, rhs, threads):
    with Run(Settings(threads=threads)), one_blas_thread:
        ldl.factor(values)
        return ldl.solve(rhs)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("name", ["cube", "cubes"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_factor_solves(kind, name, threads):
    K, found, values, positive = system(name)
    ldl, x = kernel(kind, found, positive, threads), np.cos(np.arange(positive))
    assert np.abs(solved(ldl, values, K @ x, threads) - x).max() < 1e-10
    assert (ldl.repairs, getattr(ldl, "refusals", 0)) == (0, 0)
    assert ldl.schedule.count > ldl.schedule.forests >= threads or threads == 1


@pytest.mark.parametrize("kind", ["embedded", pytest.param("rows", marks=needs_cholmod)])
def test_a_quasi_definite_factor_solves(kind):
    K, found, values, positive = system("saddle")
    ldl, x = kernel(kind, found, positive, 3), np.cos(np.arange(len(K)))
    for scale in (1, 2):
        assert np.abs(scale * solved(ldl, scale * values, K @ x, 3) - x).max() < 1e-10
    assert (ldl.repairs, getattr(ldl, "refusals", 0)) == (0, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_the_bits_do_not_depend_on_who_takes_which_task(kind):
    """A factor is divided for four threads. From one to four turn up, and compete with others."""
    _, found, values, positive = system("cube")

    def answers(threads):
        ldl = kernel(kind, found, positive, 4)
        return {solved(ldl, values, np.ones(positive), threads).tobytes() for _ in range(3)}

    with ThreadPoolExecutor(3) as pool:
        assert len(set.union(*pool.map(answers, [1, 2, 4]))) == 1


@needs_cholmod
@pytest.mark.parametrize(("kind", "threads"), [("forests", 1), ("forests", 3), ("rows", 1)])
def test_a_pivot_that_cholmod_loses_is_repaired_and_a_negative_one_refused(kind, threads, capfd):
    P = canonical(sp.block_diag([np.ones((40, 40))] * 20))
    start, index, values = triangle(P, zeros(0, 800), np.zeros(800))
    ldl = kernel(kind, analyse(start, index), 800, threads)
    assert P @ solved(ldl, values, np.ones(800), threads) == pytest.approx(np.ones(800))
    assert ldl.refusals > 0
    assert ldl.repairs == 20 * 39
    for spoiled in (-1.0, np.nan, np.inf):
        values[start[:-1]], values[start[50]] = 2.0, spoiled
        with pytest.raises(FactorizationError):
            kernel(kind, analyse(start, index), 800, threads).factor(values)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", KINDS)
def test_threads_stop_at_the_time_limit_and_can_start_again(kind):
    K, found, values, positive = system("cube")
    ldl, ones = kernel(kind, found, positive, 3), np.ones(positive)
    with timed(0.0), pytest.raises(OutOfTime):
        [ldl.factor(values) for _ in range(1000)]
    assert np.abs(solved(ldl, values, K @ ones, 3) - 1).max() < 1e-10


@pytest.mark.parametrize(("name", "shared"), [("cube", True), ("cubes", False)])
def test_only_a_large_factor_is_divided(name, shared):
    _, found, _, positive = system(name)
    with Run(Settings(threads=2)):
        assert (make_factor(found, positive).kernel.schedule.count > 1) == shared


@needs_cholmod
def test_an_unknown_cholmod_is_called_through_scikit_sparse(monkeypatch):
    assert checked_binding(lambda name: 0) is None
    monkeypatch.setattr(cholmod, "binding", lambda: None)
    K, found, values, positive = system("cubes")
    factor = make_factor(found, positive, "cholmod")
    factor.factor(values)
    assert (factor.name, factor.kernel) == ("supernodal CHOLMOD", None)
    assert factor.solve(K @ np.ones(positive)) == pytest.approx(1)


@needs_cholmod
@pytest.mark.parametrize(
    ("width", "blocks", "name"),
    [(100, 60, "embedded LDL'"), (300, 2, "supernodal CHOLMOD"), (300, 1, "embedded LDL'")],
)
def test_auto_takes_cholmod_for_enough_tall_columns(width, blocks, name):
    P, size = canonical(sp.block_diag([np.ones((width, width))] * blocks)), width * blocks
    start, index, _ = triangle(P, zeros(0, size), np.ones(size))
    assert make_factor(analyse(start, index), size).name == name


def test_threads_assemble_the_same_normal_equations():
    A = canonical(sp.random_array((300, 2000), density=0.06, rng=0))
    weights, found = np.linspace(1, 2, 2000), []
    for threads in (1, 3):
        with Run(Settings(threads=threads)):
            product = Product(A, zeros(300, 300))
            product.load(A.data, np.empty(0))
            found.append(product.values(np.ones(300), weights))
    lower = sp.csc_array((found[1], product.index, product.start)).toarray()
    assert np.allclose(lower, np.tril((A * weights @ A.T).toarray()) + np.eye(300), 1e-12, 0)
    assert np.array_equal(*found)


@pytest.mark.parametrize("linear_solver", ["auto", "embedded"])
def test_a_solve_gives_the_same_bits_each_time(linear_solver):
    problem, settings = obstacle(16), Settings(threads=3, linear_solver=linear_solver)
    with ThreadPoolExecutor(2) as pool:
        results = [solve(problem, settings), *pool.map(solve, [problem] * 2, [settings] * 2)]
    assert len({(result.status, result.x.tobytes()) for result in results}) == 1
    assert results[0].objective == pytest.approx(solve(problem, threads=1).objective)
