import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, Problem, solve
from sparseqp.model.arrays import csc

P, A = [[2, 1], [1, 2]], [[1, 0], [3, 4]]
FORMATS = ["csc", "csr", "coo", "lil", "dok", "dia", "bsr"]
CONVERTERS = [list, np.array, lambda rows: np.array(rows, np.float32), sp.csr_matrix] + [
    getattr(sp, f"{name}_array") for name in FORMATS
]


@pytest.mark.parametrize("convert", CONVERTERS)
def test_any_matrix_type_is_accepted(convert):
    problem = Problem(P=convert(P), q=(1, 2), A=convert(A), l=0)
    assert (problem.P.toarray().tolist(), problem.A.toarray().tolist()) == (P, A)
    assert problem.A.format == "csc"


def test_the_input_is_neither_changed_nor_shared():
    matrix = sp.csc_matrix(([1.0, 0.0, 2.0, 3.0], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    q, u = np.array([1.0, 1.0]), np.array([1e30, 5.0])
    problem = Problem(q=q, A=matrix, u=u, lb=0)
    solve(problem)
    assert (matrix.data.tolist(), matrix.indices.tolist()) == ([1, 0, 2, 3], [1, 0, 1, 0])
    assert u.tolist() == [1e30, 5]
    q[0] = 7
    assert (problem.q.tolist(), problem.u.tolist()) == ([1, 1], [np.inf, 5])
    assert problem.A.toarray().tolist() == [[0, 3], [3, 0]]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"q": None}, "q, the linear cost"),
        ({"q": [1, np.nan]}, r"q\[1\] is nan"),
        ({"q": ["a", "b"]}, "real numbers"),
        ({"A": [[1, 2, 3]]}, "needs 2 columns"),
        ({"A": [[1, 0], [np.inf, 1]]}, r"A\[1, 0\] is inf"),
        ({"A": sp.csc_array(([1.0, 1.0], [1, 2], [0, 1, 2]), (2, 2))}, "indices outside"),
        ({"A": sp.csr_array(([1.0, 1.0], [0, -1], [0, 1, 2]), (2, 2))}, "indices outside"),
        ({"A": sp.csc_array([[1, 0], [np.nan, 1]])}, r"A\[1, 0\] is nan"),
        ({"A": [[1j, 0]]}, "real"),
        ({"A": [[1, 2], [3]]}, "real numbers"),
        ({"A": A, "l": [1, 2, 3]}, "l has 3 entries, but needs 2"),
        ({"A": A, "u": [1, np.nan]}, r"u\[1\] is nan"),
        ({"ub": -np.inf}, "no number can satisfy"),
        ({"P": [[1, 0], [1, 1]]}, "one triangle"),
        ({"P": [[1, 2], [1, 1]]}, r"P\[., .\] is 1 but|P\[., .\] is 2 but"),
        ({"P": [[1, 0]]}, "P has shape"),
        ({"column_names": "xy"}, "list of names"),
        ({"offset": np.inf}, "offset"),
        ({"column_names": ["x"]}, "column_names has 1 entries"),
    ],
)
def test_bad_data_are_named(data, words):
    with pytest.raises(InputError, match=words):
        Problem(**{"q": [1, 1]} | data)


def test_asymmetry_from_rounding_is_averaged_away():
    problem = Problem(P=[[1, 0.1 + 0.2], [0.3, 1]], q=[0, 0])
    assert problem.P[0, 1] == problem.P[1, 0]


def test_a_wrapped_matrix_is_a_whole_scipy_matrix():
    made = sp.csc_array(np.array(A, float))
    wrapped = csc(made.data, made.indices, made.indptr, made.shape)
    wrapped.check_format()
    assert np.array_equal((wrapped.T @ wrapped).toarray(), (made.T @ made).toarray())
    assert repr(wrapped) == repr(made)
