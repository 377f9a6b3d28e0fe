"""Small inputs of the kinds that trip solvers up. The cases are model-written."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


def build(case):
    data = {key: np.array(case[key], dtype=float) for key in ("P", "q", "A", "l", "u", "lb", "ub")}
    for key in "PA":
        if stored := case.get(f"{key}_csc"):
            arrays = stored["data"], stored["indices"], stored["indptr"]
            data[key] = sp.csc_matrix(arrays, shape=data[key].shape)
    return sparseqp.Problem(**data)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_case(case, presolve):
    if "error" in [case["expect_status"], *case.get("also_ok", [])]:
        with pytest.raises(sparseqp.InputError):
            sparseqp.solve(build(case), presolve=presolve)
        return
    problem = build(case)
    result = sparseqp.solve(problem, presolve=presolve)
    assert result.status == case["expect_status"]
    assert sparseqp.verify(problem, result)
    if result.status == "optimal":
        assert result.objective == pytest.approx(case["expect_objective"], rel=1e-8, abs=1e-14)
    if "x_tol" in case:
        assert result.x == pytest.approx(case["an_optimal_x"], abs=1e-8)
