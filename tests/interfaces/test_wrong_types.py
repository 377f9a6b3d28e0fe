import pytest

from sparseqp import InputError, linprog, read, solve_ls, solve_many, solve_qp

RAGGED = [[1, 2], [3]]


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: linprog([1], options="disp"), "options must be a dict"),
        (lambda: linprog([1], options={"tol": "a", "ipm_optimality_tolerance": 1}), "a number"),
        (lambda: linprog([1], callback="print"), "callback must be a function"),
        (lambda: linprog([1], integrality=RAGGED), "integrality"),
        (lambda: solve_ls([[1]], [1], W=RAGGED), "W"),
        (lambda: solve_qp([[1]], [1], h=RAGGED), "h "),
        (lambda: solve_many(None), "list of problems"),
        (lambda: read(""), "name of a file"),
    ],
)
def test_the_error_names_the_argument(call, named):
    with pytest.raises(InputError, match=named):
        call()
