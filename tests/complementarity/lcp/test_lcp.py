from itertools import repeat

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError
from sparseqp.complementarity import solve_horizontal_lcp, solve_lcp

BOTH_RULES = pytest.mark.parametrize("steps", ["adaptive", "paper"])


def monotone(rng, n, rank=None, skew=1.0):
    root, other = rng.normal(size=(n if rank is None else rank, n)), rng.normal(size=(n, n))
    return root.T @ root + skew * (other - other.T)


def planted(seed, n=20, degenerate=False, **kind):
    """M, q and a solution."""
    rng = np.random.default_rng(seed)
    M = monotone(rng, n, **kind)
    x = rng.uniform(0.5, 2, n) * (rng.random(n) < 0.5)
    w = rng.uniform(0.5, 2, n) * (x == 0) * (rng.random(n) < 0.5 if degenerate else 1)
    return M, w - M @ x, x


def without_solution(seed, n=15):
    """A monotone M with M'v <= 0 for some v >= 0, and a q with q'v < 0."""
    rng = np.random.default_rng(seed)
    v = rng.uniform(0.5, 2, n) * (np.arange(n) % 2)
    away, slack = np.eye(n) - np.outer(v, v) / (v @ v), rng.random(n) * (v == 0)
    M = away @ monotone(rng, n) @ away + np.outer(slack, v) - np.outer(v, slack)
    return M, away @ rng.normal(size=n) - 0.01 * v


def disguised(M, q, seed):
    """The horizontal form, with rows mixed and the pairs of a mask exchanged."""
    rng, n = np.random.default_rng(seed), len(q)
    mix, swapped = rng.normal(size=(n, n)), rng.random(n) < 0.5
    left, right = np.where(swapped, -np.eye(n), M), np.where(swapped, M, -np.eye(n))
    return (mix @ left, mix @ right, -mix @ q), swapped


def assert_solved(result, M, q):
    assert result.status == "optimal"
    assert min(result.x.min(), result.w.min()) >= 0
    assert not (result.x * result.w).any()
    assert np.abs(M @ result.x + q - result.w).max() <= 1e-8 * (1 + np.abs(q).max())


def assert_farkas(v, M, q):
    assert v.min() >= 0
    assert (M.T @ v <= 1e-10 * (np.abs(M).T @ v)).all()
    assert q @ v < 0


@BOTH_RULES
@pytest.mark.parametrize("kind", [{}, {"skew": 0}, {"degenerate": True}, {"rank": 0}, {"rank": 5}])
def test_planted_solutions(kind, steps):
    M, q, x = planted(1, **kind)
    result = solve_lcp(sp.coo_array(M), q, steps=steps)
    assert_solved(result, M, q)
    if "rank" not in kind:
        np.testing.assert_allclose(result.x, x, atol=1e-11)


@pytest.mark.parametrize("size", [1e-12, 1e9])
def test_the_units_do_not_matter(size):
    M, q, x = planted(2)
    units = 10 ** np.linspace(-3, 3, len(q))
    result = solve_lcp(units[:, None] * M * units, size * units * q)
    np.testing.assert_allclose(result.x * units / size, x, atol=1e-9)


def test_a_solution_far_beyond_the_first_start():
    M, q = np.array([[1, -1], [-1, 1 + 1e-6]]), np.array([-1.0, 0.0])
    result = solve_lcp(M, q)
    assert_solved(result, M, q)
    np.testing.assert_allclose(result.x, [1e6 + 1, 1e6], rtol=1e-7)


def test_the_origin_needs_no_iteration():
    result = solve_lcp(np.zeros((2, 2)), [0, 3])
    assert (result.status, result.iterations, list(result.w)) == ("optimal", 0, [0, 3])
    assert solve_lcp(np.zeros((0, 0)), []).status == "optimal"


def test_without_polish():
    M, q, _ = planted(3)
    assert_solved(solve_lcp(M, q, polish=False), M, q)


@BOTH_RULES
def test_infeasibility_is_proved(steps):
    for M, q in without_solution(4), (np.zeros((1, 1)), np.array([-1.0])):
        result = solve_lcp(M, q, steps=steps)
        assert result.status == "infeasible"
        assert_farkas(result.certificate, M, q)
        assert "in conflict" in repr(result)


def test_an_entry_of_q_is_never_taken_for_infinite():
    result = solve_lcp([[1, -1], [-1, 1]], [1e22, -2e22])
    assert result.status == "infeasible"
    assert result.certificate == pytest.approx([1, 1])


def test_the_lp_proves_what_the_ray_does_not(monkeypatch):
    monkeypatch.setattr("sparseqp.complementarity.lcp.solver.RAY_NOISE", 2.0)
    M, q = without_solution(5, n=6)
    assert_farkas(solve_lcp(M, q).certificate, M, q)


def test_the_ray_proves_without_an_lp(capsys):
    assert solve_lcp(*without_solution(4), verbose=True).status == "infeasible"
    assert "looking for a proof" not in capsys.readouterr().out


def stall(monkeypatch, mu):
    def iterates(start, *rest):
        return ((start, {"mu": mu}) for _ in repeat(None))

    monkeypatch.setattr("sparseqp.complementarity.lcp.solver.iterates", iterates)


def test_a_path_that_stalls_is_left(monkeypatch):
    stall(monkeypatch, 1.0)
    assert solve_lcp([[1]], [-1], polish=False, max_iter=1000).status == "numerical_error"


def test_the_polish_swaps_pairs_that_it_guessed_wrongly(monkeypatch):
    stall(monkeypatch, 1e-50)
    result = solve_lcp(np.eye(2), [-1, 1])
    assert (result.status, result.x) == ("optimal", pytest.approx([1, 0]))


@BOTH_RULES
def test_horizontal_form(steps):
    M, q, x = planted(6)
    data, swapped = disguised(M, q, 6)
    result = solve_horizontal_lcp(*data, steps=steps)
    assert result.status == "optimal"
    np.testing.assert_allclose(np.where(swapped, result.w, result.x), x, atol=1e-10)


def test_horizontal_infeasibility_is_proved():
    (M, N, h), _ = disguised(*without_solution(7), 7)
    v, both = solve_horizontal_lcp(M, N, h).certificate, np.hstack([M, N])
    assert (both.T @ v <= 1e-10 * (np.abs(both).T @ np.abs(v))).all()
    assert h @ v > 0


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({}, "LU"),
        ({"linear_solver": "iterative"}, "GCROT"),
        ({"memory_limit": 1}, "GCROT"),
    ],
)
def test_convection_and_diffusion_on_a_grid(options, name):
    line = sp.diags_array([-1.5, 2, -0.5], offsets=[-1, 0, 1], shape=(12, 12))
    M, q = sp.kronsum(line, line), np.random.default_rng(8).normal(size=144)
    result = solve_lcp(M, q, **options)
    assert_solved(result, M, q)
    assert name in result.linear_solver


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (([[1, 3], [0, 1]], [1, 1]), "M is not monotone: the symmetric part"),
        (([[1, 0], [0, -2]], [1, 1]), r"entry \[1, 1\] of M is -2"),
        (([[0, 1], [0, 0]], [1, 1]), "not monotone"),
        (([[1, 2]], [1]), "must be square"),
        (([[1]], [1, 2]), "q has 2 entries"),
        (([[np.nan]], [1]), "finite"),
        (([[1]], [[1]], [1]), "not a monotone pair"),
        (([[1, 1], [1, 1]], [[-1, -1], [-1, -1]], [1, 1]), "M - N is singular"),
        (([[1]], -np.eye(2), [1]), "to match M"),
    ],
)
def test_bad_data_are_refused(data, words):
    with pytest.raises(InputError, match=words):
        (solve_lcp if len(data) == 2 else solve_horizontal_lcp)(*data)


def test_a_symmetric_factorization_says_that_it_cannot_serve():
    M, q, _ = planted(3)
    with pytest.warns(UserWarning, match="embedded needs a symmetric M"):
        assert "LU" in solve_lcp(M, q, linear_solver="embedded").linear_solver


def test_an_option_of_qps_is_refused():
    with pytest.raises(InputError, match="option of an LCP"):
        solve_lcp([[1]], [1], method="achache")


def test_limits_callback_and_ctrl_c():
    M, q, _ = planted(9)

    def ctrl_c(record):
        if record["iteration"] == 4:
            raise KeyboardInterrupt

    for options, status, iterations in [
        ({"max_iter": 3}, "iteration_limit", 3),
        ({"time_limit": 0}, "time_limit", 0),
        ({"callback": lambda record: record["iteration"] == 2}, "interrupted", 2),
        ({"callback": ctrl_c}, "interrupted", 4),
    ]:
        result = solve_lcp(M, q, **options)
        assert (result.status, result.iterations) == (status, iterations)
        assert len(result.history) == iterations
        assert result.residual == pytest.approx(np.abs(M @ result.x + q - result.w).max())


def test_log_and_summary(capsys):
    result = solve_lcp([[1, 2], [-2, 1]], [-1, 5], verbose=True)
    header, *lines = capsys.readouterr().out.splitlines()
    assert header.split()[:4] == ["iter", "seconds", "residual", "gap"]
    assert len(lines) == result.iterations + 1
    assert "1 of the 2 entries of x" in repr(result)


def test_the_siconos_problems(public_data):
    paths = sorted((public_data / "lcp").glob("*.dat"))
    if not paths:
        pytest.skip("the Siconos LCPs are not among the public sets here")
    for path in paths:
        words = path.read_text().split()
        n = int(words[0])
        numbers = np.array(words[6 : 6 + n * n + n], float)
        M, q = numbers[: n * n].reshape(n, n).T, numbers[n * n :]
        if np.linalg.eigvalsh(M + M.T)[0] > -1e-9:
            assert_solved(solve_lcp(M, q), M, q)
        else:
            with pytest.raises(InputError, match="not monotone"):
                solve_lcp(M, q)
