"""Each of these fails without the safeguard that it names."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Status, flow
from sparseqp.flow import dispatch
from sparseqp.flow.block import method as arc_node
from sparseqp.flow.paths import newton
from sparseqp.flow.proof.balance import cuts, rebalanced
from sparseqp.flow.proof.bounds import Pricing
from sparseqp.flow.task import Outcome
from tests.flow.test_solver import triangle


def test_flows_are_scaled_to_fit_after_an_early_stop(monkeypatch):
    overloaded = Outcome(Status.TIME_LIMIT, sp.csr_array([[4.0, 2, 2]]))
    monkeypatch.setattr(dispatch, "_call", lambda *_: overloaded)
    assert flow.solve(triangle(9), "max-flow").arc_flow == pytest.approx([2, 1, 1])


def test_a_finer_run_follows_one_that_falls_short(monkeypatch):
    monkeypatch.setattr(arc_node, "MARGINS", (1e4, *arc_node.MARGINS[1:]))
    assert flow.solve(flow.generate(30, 120, 6, terminals=3), method="block").status == "optimal"


def test_a_run_that_goes_nowhere_is_ended():
    class Task:
        def report(self, *_, **__):
            return None

    watch, record = (
        arc_node._Watch(Task(), 1, patient=False),
        dict.fromkeys(["objective", "primal", "dual", "gap"], 1),
    )
    assert [watch(record) for _ in range(20)].index(True) == 9


def test_a_schur_complement_that_rounding_left_indefinite_is_boosted(monkeypatch):
    factored, exact, cholesky = [], newton.MasterLP.schur_complement, newton.cholesky

    def rounded(program, weight):
        out = exact(program, weight)
        if len(out) > 1:
            out[1, 1] = out[1, 0] ** 2 / out[0, 0] * (1 - 1e-12)
            out[2:, :2] = 0
        return out

    def watched(matrix):
        factored.append(cholesky(matrix))
        return factored[-1]

    monkeypatch.setattr(newton.MasterLP, "schur_complement", rounded)
    monkeypatch.setattr(newton, "cholesky", watched)
    flow.solve(triangle(7), method="paths", max_iter=40)
    assert factored[:2] == [False, True]


def test_a_small_flow_lost_beside_a_huge_one_is_restored():
    network = flow.Network([0, 1], [1, 2], 1, supply=[1e12 + 1, -1e12, -1])
    flows = rebalanced(network, sp.csr_array([[1e12 - 50, 0]]), network.supply, 0)
    assert flows.toarray()[0] - [1e12, 0] == pytest.approx([1, 1], abs=0.01)


def test_a_cut_proves_a_conflict_of_one_unit():
    network = flow.Network([0, 1], [1, 2], 0, [1e12, 5], supply=[1e12 + 1, -1e12, -1])
    [(price, potentials)] = cuts(network)
    assert price.tolist() == [1, 0]
    assert Pricing(network, price, potentials).proves_infeasible()


def test_prices_a_little_low_still_bound_a_huge_demand():
    network = flow.Network([0], [1], 0, 7, [(0, 1, 1e12)])
    assert Pricing(network, np.array([1 - 1e-11]), None).most_flow() == pytest.approx(7)


def test_a_slight_conflict_is_reported_with_the_scale_that_fits():
    result = flow.solve(triangle(7 * (1 + 7e-8)))
    assert result.status == "infeasible"
    scale = float(result.message.split("scaled by ")[1])
    assert scale == pytest.approx(1, abs=2e-6)
    assert flow.solve(result.network, demand_scale=scale).status == "optimal"
