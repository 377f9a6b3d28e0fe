"""The check must reject each kind of wrong answer, and its bounds must hold for any prices."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Status, flow
from sparseqp.flow.proof.check import check
from sparseqp.flow.task import Outcome
from tests.flow.oracle import optimum, random_case


def errors(flows, price=(1, 0, 0), **more):
    network = flow.Network(list("aab"), list("cbc"), 1, [2, 5, 5], [("a", "c", 3)], **more)
    outcome = Outcome(Status.OPTIMAL, sp.csr_array([flows], dtype=float), np.array(price, float))
    return check(network, "min-cost", outcome).errors


def test_each_error_is_measured():
    assert errors([2, 1, 1]) == (0, 0, 0)
    assert errors([2, 1, 0.7]).imbalance == pytest.approx(0.3 / 2)
    assert errors([3, 0, 0]).overload == pytest.approx(0.5)
    assert errors([1, 2, 2]) == (0, 0, 0.25)
    assert errors([2, 1, 1], price=[0, 0, 0]).gap == pytest.approx(1 / 3)
    assert errors([4, -1, -1]).imbalance == pytest.approx(1 / 2)
    assert errors([2, 1, 1], zones=["b"]).imbalance == pytest.approx(1 / 2)
    assert errors([2, 1, 1], commodity_capacity=[2, 0.5, 9]).overload == pytest.approx(1)
    assert errors([2, 1, 1], commodity_minimum=[0, 2, 0]).overload == pytest.approx(0.5)
    assert errors([2, 1, 1], [1, 9], bundle=[0, 1, 1]).overload == 0
    assert errors([0, 3, 3], [1, 9], bundle=[0, 1, 1]).overload == pytest.approx(0.2)
    assert not errors([2, np.nan, 1]).within(1)


@pytest.mark.parametrize("seed", range(12))
def test_bounds_hold_for_perturbed_prices(seed, monkeypatch):
    case = random_case(seed, ["supplies", "limits", "costs", "negative"][: seed % 5])
    objective, rng = ["min-cost", "max-flow", "max-concurrent"][seed % 3], np.random.default_rng(0)
    best, network, outcomes = optimum(case, objective), case.network(), []
    if not np.isfinite(best):
        objective, best = "max-flow", optimum(case, "max-flow")
    monkeypatch.setattr("sparseqp.flow.solver.check", lambda *a: outcomes.append(a[2]) or check(*a))
    flow.solve(network, objective, "block", cheapest=False)
    for outcome in outcomes[-1:] * 5:
        if outcome.potentials is not None:
            outcome = outcome._replace(
                price=outcome.price * rng.uniform(0.5, 1.5, len(outcome.price)),
                potentials=outcome.potentials * rng.uniform(0.9, 1.1, case.supply.shape),
            )
            outcome = outcome._replace(potentials=sp.csr_array(outcome.potentials))
        bound = check(network, objective, outcome).bound
        assert bound <= best + 1e-7 if objective == "min-cost" else bound >= best - 1e-7
