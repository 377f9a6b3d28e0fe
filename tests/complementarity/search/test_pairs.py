import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, Problem
from sparseqp.complementarity import solve_binary_qp, solve_qpcc

THREE = Problem(P=np.eye(3), q=[-1, -2, -3], lb=0)
MATRIX = [[0, 2, 0], [2, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("C", "x"),
    [
        (MATRIX, [0, 2, 3]),
        (sp.triu(MATRIX), [0, 2, 3]),
        ([(1, 0), (0, 1)], [0, 2, 3]),
        ({(0, 1), (1, 2)}, [1, 0, 3]),
        (np.diag([0, 0, 1]), [1, 2, 0]),
        ([], [1, 2, 3]),
    ],
)
def test_forms_of_c(C, x):
    result = solve_qpcc(THREE, C, "branch")
    assert result.status == "optimal" and result.x == pytest.approx(x)


def test_with_two_variables_only_tuples_are_pairs():
    two = Problem(P=np.eye(2), q=[-1, -2], lb=0)
    assert solve_qpcc(two, [[1, 1], [1, 0]]).x == pytest.approx([0, 2])
    assert solve_qpcc(two, [(1, 1), (1, 0)]).x == pytest.approx([1, 0])


@pytest.mark.parametrize("binary", [[0], {0}, np.array([True, False]), 0])
def test_forms_of_binary(binary):
    result = solve_binary_qp(Problem(P=np.eye(2), q=[-0.7, -0.7]), binary, method="branch")
    assert result.x == pytest.approx([1, 0.7])


def test_bounds_decide_pairs():
    assert solve_qpcc(Problem(q=[1, -1], lb=[1, 0]), [(0, 1)]).x == pytest.approx([1, 0])
    assert solve_qpcc(Problem(q=[1, -1], lb=1), [(0, 1)]).status == "infeasible"
    assert list(solve_binary_qp(Problem(q=[1, -1], lb=[0.5, 0], ub=[1, 0.5])).x) == [1, 0]
    assert solve_binary_qp(Problem(q=[1], lb=0.2, ub=0.8)).status == "infeasible"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"C": -np.array(MATRIX)}, r"C\[1, 0\] is -2; C must have no negative entry"),
        ({"C": [(0, 3)]}, "holds 3, which is not the index"),
        ({"C": [(0, 0.5)]}, "holds 0.5"),
        ({"C": sp.eye(2)}, "needs \\(3, 3\\)"),
        ({"C": [0, 1]}, "list of pairs"),
        ({"C": None}, "list of pairs"),
        ({"problem": Problem(q=[1, 1])}, "x0 is paired in C but may be negative"),
        ({"problem": Problem(q=[1, 1], lb=0, ub=5), "binary": [1]}, "x1 .* general integer"),
        ({"problem": Problem(P=-np.eye(2), q=[1, 1], lb=0)}, "not positive semidefinite"),
        ({"problem": "file.mps"}, "must be a sparseqp.Problem"),
        ({"binary": [True]}, "mask of 1 entries"),
        ({"binary": [1, 0, 1]}, "numbers are read as indices"),
        ({"binary": [-1]}, "not the index"),
        ({"method": "simplex"}, "method must be one of"),
        ({"exact": True}, "an option must be one of"),
        ({"node_limit": 1.5}, "whole number"),
        ({"sigma": 0.1}, 'steps="paper"'),
        ({"steps": "paper", "mu0": 0}, "mu0 must be positive"),
        ({"steps": "paper", "sigma": 9}, "sigma must be below"),
        ({"steps": "paper", "start": [0, 1, 1]}, "strictly within"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        solve_qpcc(**{"problem": THREE, "C": [(0, 1)], **arguments})
