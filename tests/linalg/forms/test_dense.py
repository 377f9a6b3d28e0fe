"""The dense form: which systems get it, each of its parts, its shortcuts and its limits."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, Problem, Settings, solve
from sparseqp.driver.run import Run
from sparseqp.linalg import PINNED, FactorizationError, convexity
from sparseqp.linalg.backends import _lapack
from sparseqp.linalg.planning.dense import dense_plan
from sparseqp.model.clock import OutOfTime
from sparseqp.model.inputs import as_matrix


def gram(rng, n, rank=None):
    root = rng.normal(size=(rank or 2 * n, n))
    return root.T @ root / len(root)


def shuffled(rng, P, A):
    columns = rng.permutation(len(P))
    return P[columns][:, columns], A[rng.permutation(len(A))][:, columns]


def padded(P, n):
    return sp.block_diag([P, sp.eye_array(n - len(P))]).toarray()


def beside_sparse_rows(rng, k=160):
    """A kernel block, a variable for the size of each of its own, and one dense row."""
    one = np.eye(k)
    A = np.block([[one, -one], [-one, -one], [rng.normal(size=(1, k)), np.zeros((1, k))]])
    return padded(gram(rng, k), 2 * k), A


def with_a_chain(rng):
    """A periphery that fills in, that P couples, and that joins places of the core."""
    P, A = padded(gram(rng, 170), 200), np.eye(199, 200) - np.eye(199, 200, 1)
    P[190, 191] = P[191, 190] = P[5, 195] = P[195, 5] = 0.1
    return P, A


def rows_and_differences(rng):
    A = np.vstack([rng.normal(size=(150, 110)), np.eye(109, 110) - np.eye(109, 110, 1)])
    return gram(rng, 110), A


def factor_model(rng):
    """Dense rows over variables with a diagonal P, a few of which are in short rows too."""
    return np.eye(900), np.vstack([rng.normal(size=(30, 900)), np.eye(200, 900)])


# Each with the sizes of its periphery, core variables, core rows and lines.
SHAPES = {
    "no rows": (lambda rng: (gram(rng, 40), np.zeros((0, 40))), (0, 40, 0, 0)),
    "few rows": (lambda rng: (gram(rng, 70), rng.normal(size=(5, 70))), (0, 70, 5, 0)),
    "many rows": (lambda rng: (gram(rng, 20), rng.normal(size=(600, 20))), (0, 20, 0, 600)),
    "wide": (lambda rng: (np.zeros((300, 300)), rng.normal(size=(12, 300))), (0, 0, 12, 300)),
    "wide, with a block": (
        lambda rng: (padded(gram(rng, 9), 200), rng.normal(size=(20, 200))),
        (0, 9, 20, 191),
    ),
    "beside sparse rows": (beside_sparse_rows, (480, 160, 1, 0)),
    "with a chain": (with_a_chain, (229, 170, 0, 0)),
    "rows and differences": (rows_and_differences, (109, 110, 0, 150)),
    "factor model": (factor_model, (400, 0, 30, 700)),
}


def whole(P, A, diagonal):
    signs = np.repeat([1, -1], A.shape[::-1])
    return np.block([[P, A.T], [A, np.zeros((len(A), len(A)))]]) + np.diag(signs * diagonal)


def plan_for(P, A, limit=np.inf):
    matrices = as_matrix("P", P), as_matrix("A", A, len(P))
    return dense_plan(*matrices, limit), matrices


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_partition_solves_for_new_diagonals_and_values(shape, shuffle):
    rng = np.random.default_rng(0)
    make, sizes = SHAPES[shape]
    P, A = shuffled(rng, *make(rng)) if shuffle else make(rng)
    plan, matrices = plan_for(P, A)
    assert plan.parts[1:5] == sizes
    form = plan.form(*matrices)
    for scale, pinned in ((1, 0), (3, 0), (3, 0.4), (1, 1)):
        form.load(scale * matrices[0], matrices[1] / scale)
        diagonal, rhs = rng.uniform(0.1, 2, sum(A.shape)), rng.normal(size=sum(A.shape))
        diagonal[rng.random(len(rhs)) < pinned] = PINNED
        form.factor(diagonal)
        found = whole(scale * P, A / scale, diagonal) @ form.solve(rhs)
        assert found == pytest.approx(rhs, abs=1e-9)


@pytest.mark.parametrize("shape", ["few rows", "wide, with a block", "with a chain"])
def test_wrong_inertia_is_reported(shape):
    P, A = SHAPES[shape][0](np.random.default_rng(1))
    plan, matrices = plan_for(-50 * P, A)
    with pytest.raises(FactorizationError):
        plan.form(*matrices).factor(np.ones(sum(A.shape)))


def test_sparse_systems_get_no_dense_plan():
    rng = np.random.default_rng(2)
    band = sum(np.eye(600, k=k) for k in range(-5, 6))
    blocks = sp.block_diag([gram(rng, 50) for _ in range(12)]).toarray()
    for P in (band, blocks):
        assert plan_for(P, np.ones((1, 600)))[0] is None


def planted(P, A, rng, equations=0):
    """A QP with bounds and rows, some of each active, and its only solution."""
    m, n = A.shape
    x = np.maximum(rng.normal(size=n), 0)
    y = rng.random(m) * (rng.random(m) < 0.2 * n / max(m, n))
    u = A @ x + (y == 0) * (np.arange(m) >= equations)
    q = -(P @ x + y @ A) + (x == 0) * rng.uniform(0.1, 1, n)
    return Problem(P, q, A, l=np.where(np.arange(m) < equations, u, -np.inf), u=u, lb=0), x


LARGE = {
    "bounds": lambda rng: (gram(rng, 260), rng.normal(size=(2, 260))),
    "rows": lambda rng: (gram(rng, 150), rng.normal(size=(300, 150))),
    "periphery": lambda rng: beside_sparse_rows(rng, 230),
    "beyond single precision": lambda rng: (
        gram(rng, 260, rank=3) + 1e-3 * np.eye(260),
        rng.normal(size=(90, 260)) + 30,
    ),
}


@pytest.mark.parametrize("equations", [0, 2])
@pytest.mark.parametrize("shape", LARGE)
def test_shortcuts_cost_no_accuracy_and_hardly_a_step(shape, equations):
    rng = np.random.default_rng(3)
    problem, x = planted(*LARGE[shape](rng), rng, equations)
    dense, sparse = solve(problem), solve(problem, linear_solver="embedded")
    assert dense.status == "optimal" and "dense" in dense.linear_solver
    assert "embedded" in sparse.linear_solver
    assert dense.objective == pytest.approx(x @ (problem.P @ x) / 2 + problem.q @ x, rel=1e-7)
    assert dense.factorizations <= sparse.factorizations + 4


def test_the_memory_limit_holds():
    rng = np.random.default_rng(4)
    problem, x = planted(gram(rng, 100), np.ones((1, 100)), rng)
    result = solve(problem, memory_limit=70_000)  # less than one square of floats
    assert "dense" not in result.linear_solver and result.x == pytest.approx(x, abs=1e-5)


def test_a_long_factorization_looks_at_the_clock(monkeypatch):
    def out_of_time():
        raise OutOfTime

    plan, matrices = plan_for(np.ones((1200, 1200)), np.zeros((0, 1200)))
    monkeypatch.setattr(_lapack, "check_clock", out_of_time)
    with pytest.raises(OutOfTime):
        plan.form(*matrices).factor(np.ones(1200))


@pytest.mark.parametrize("scale", [1e-30, 1, 1e60])
@pytest.mark.parametrize("n", [60, 400])
def test_convexity_of_a_dense_block_needs_no_ordering(monkeypatch, n, scale):
    monkeypatch.delattr(convexity, "augmented_plan")
    block = gram(np.random.default_rng(5), 60 if n == 60 else 220, rank=7)

    def check(shift):
        P = padded(block - shift * np.eye(len(block)), n) if n > 60 else block - shift * np.eye(n)
        return convexity.check_convex(Problem(scale * P, np.zeros(n)), warn=False)

    assert check(0) == ""
    assert "rounded data" in check(1e-7)
    with pytest.raises(InputError, match="negative eigenvalue"):
        check(1e-2)


@pytest.mark.parametrize(
    ("n", "m", "curved"), [(900, 10, True), (420, 1500, True), (1500, 420, False)]
)
def test_threads_share_a_large_core_and_always_give_one_answer(n, m, curved):
    rng = np.random.default_rng(0)
    P, A = gram(rng, n, 20) if curved else np.eye(n), rng.normal(size=(m, n))
    diagonal, rhs = rng.uniform(0.1, 2, n + m), rng.normal(size=n + m)
    plan, matrices = plan_for(P, A)
    with Run(Settings(threads=3)):
        form, answers = plan.form(*matrices), set()
        for _ in range(3):
            form.factor(diagonal)
            answers.add(form.solve(rhs).tobytes())
    assert len(answers) == 1
    assert whole(P, A, diagonal) @ np.frombuffer(*answers) == pytest.approx(rhs, abs=1e-8)
