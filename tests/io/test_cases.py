"""Small files of the kinds that other readers get wrong, each with its derived answer."""

import json

import pytest

from sparseqp import read, solve
from tests.io.problems import CASES


@pytest.mark.filterwarnings("ignore:.*(negative upper bound|both triangles)")
@pytest.mark.parametrize(
    "case", json.loads((CASES / "expected.json").read_text()), ids=lambda case: case["file"]
)
def test_case(case):
    result = solve(read(CASES / case["file"]))
    assert result.status == case["expect_status"]
    assert result.objective == pytest.approx(case["expect_objective"], rel=1e-7)
