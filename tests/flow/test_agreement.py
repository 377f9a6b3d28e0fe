"""Every method against another solver, on random small networks."""

from functools import partial

import pytest

from sparseqp import flow
from sparseqp.flow.block import method as interior
from tests.flow.oracle import assert_right, optimum, random_case

OBJECTIVES = "min-cost", "max-flow", "max-concurrent"
SEEDS = [*range(13), 17]
FEATURES = [
    ["supplies"],
    ["costs"],
    ["negative"],
    ["limits", "supplies"],
    ["quadratic"],
    ["minimums", "costs"],
    ["negative", "limits", "costs"],
    ["supplies", "negative", "costs", "limits", "quadratic"],
]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_three_methods_agree_with_the_oracle(seed):
    case = random_case(seed)
    for objective in ("min-cost", OBJECTIVES[1 + seed % 2]):
        for method in ("paths", "block", "lp"):
            assert_right(case, objective, flow.solve(case.network(), objective, method))


@pytest.mark.parametrize("seed", [*range(100, 132), 31, 69])
def test_general_networks(seed, monkeypatch):
    features = FEATURES[seed % 8] if seed >= 100 else ["negative", "limits"]
    case = random_case(seed, features)
    way = ["lp", "laplacians", "iterative", None][seed // 8 % 4]
    if way == "laplacians":
        forced = partial(interior.solve_arc_node, elimination=way)
        monkeypatch.setattr(interior, "solve_arc_node", forced)
    options = {"linear_solver": way} if way == "iterative" else {}
    for objective in OBJECTIVES[:1] if case.lower.any() else OBJECTIVES:
        result = flow.solve(case.network(), objective, "lp" if way == "lp" else "block", **options)
        assert_right(case, objective, result)


def test_the_random_networks_cover_every_verdict():
    cases = [random_case(seed) for seed in SEEDS]
    shares = [optimum(case, "max-concurrent") for case in cases]
    assert 0 in shares
    assert any(0 < share < 1 for share in shares)
    assert any(1 < share < float("inf") for share in shares)
    assert float("inf") in shares
