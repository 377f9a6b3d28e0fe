import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, Problem, read, write
from tests.io.problems import CASES, assert_same, random_problem


@pytest.mark.parametrize("suffix", [".qps", ".MPS.gz", ".mat", ".mat.xz"])
def test_round_trip_is_exact(tmp_path, suffix):
    for seed in range(20):
        problem = random_problem(seed)
        write(problem, tmp_path / f"p{suffix}")
        assert_same(read(tmp_path / f"p{suffix}"), problem)


def test_ranges_that_no_double_spans(tmp_path):
    rng = np.random.default_rng(0)
    l, u = -rng.random(500), rng.random(500)
    assert ((l + (u - l) != u) & (u - (u - l) != l)).any()
    problem = Problem(q=[1], A=np.ones((500, 1)), l=l, u=u)
    write(problem, tmp_path / "p.mps")
    assert_same(read(tmp_path / "p.mps"), problem, names=False)


@pytest.mark.parametrize("suffix", [".mps", ".lp", ".mat"])
@pytest.mark.parametrize(
    "problem", [Problem(q=[0]), Problem(q=[]), Problem(q=[1], lb=0, ub=-1), Problem(q=[], A=[[]])]
)
def test_degenerate_problems(tmp_path, problem, suffix):
    write(problem, tmp_path / f"p{suffix}")
    assert_same(read(tmp_path / f"p{suffix}"), problem, names=False)


@pytest.mark.parametrize("seed", range(1, 8))
def test_highs_reads_the_same_problem(tmp_path, seed):
    highs = pytest.importorskip("highspy").Highs()
    problem = random_problem(seed, decades=3)
    write(problem, tmp_path / "p.mps")
    highs.silent()
    highs.readModel(str(tmp_path / "p.mps"))
    lp, sign = highs.getLp(), problem.objective_sign
    assert (lp.sense_.value, lp.offset_) == (sign, sign * problem.offset)
    np.testing.assert_array_equal(lp.col_cost_, sign * problem.q)
    np.testing.assert_array_equal([lp.col_lower_, lp.col_upper_], [problem.lb, problem.ub])
    np.testing.assert_allclose([lp.row_lower_, lp.row_upper_], [problem.l, problem.u], rtol=1e-14)
    np.testing.assert_array_equal(lp.a_matrix_.value_, problem.A.data)
    np.testing.assert_array_equal(lp.a_matrix_.index_, problem.A.indices)
    hessian = highs.getModel().hessian_
    lower = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=problem.P.shape)
    assert (lower != sp.tril(sign * problem.P)).nnz == 0


def test_blanks_in_names_are_kept_if_fixed_format_holds_them(tmp_path):
    problem = read(CASES / "names_with_spaces.mps")
    write(problem, tmp_path / "p.mps")
    assert_same(read(tmp_path / "p.mps"), problem)


def test_unusable_names_are_mended_with_a_warning(tmp_path):
    names = ["a long name", "a_long_name", "", "x", "x", "new\nline", "OBJ", "RHS", "*", "'MARKER'"]
    problem = Problem(q=range(10), A=np.eye(10), u=1, ub=2, row_names=names, column_names=names)
    with pytest.warns(UserWarning, match="'a long name' is written as"):
        write(problem, tmp_path / "p.mps")
    back = read(tmp_path / "p.mps")
    assert_same(back, problem, names=False)
    assert [back.column_names[j] for j in (1, 3, 6, 7, 8, 9)] == [names[1], "x", *names[6:]]


def test_refusals_leave_the_old_file(tmp_path):
    path = tmp_path / "p.mps"
    path.write_text("precious")
    with pytest.raises(InputError, match="row r0 has the lower limit 2 above"):
        write(Problem(q=[1], A=[[1]], l=2, u=1), path)
    with pytest.raises(InputError, match="a Problem and then a path"):
        write(path, Problem(q=[1]))
    with pytest.raises(InputError, match="cannot tell the format"):
        write(Problem(q=[1]), tmp_path / "p.nl")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]
