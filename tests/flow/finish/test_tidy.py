"""Whole units for one commodity, and no flow round a cycle for nothing."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import flow
from sparseqp.flow.finish.tidy import whole_flows, without_idle_cycles
from tests.flow.oracle import assert_right, optimum, random_case


@pytest.mark.parametrize("method", ["block", "lp"])
def test_a_tied_assignment_is_made(method):
    tie = flow.Network([0, 0, 1, 1], [2, 3, 2, 3], 1, 1, supply=[1, 1, -1, -1])
    result = flow.solve(tie, method=method)
    assert result.objective == 2
    assert result.arc_flow.tolist() in ([1, 0, 0, 1], [0, 1, 1, 0])


def one_commodity(seed):
    """With integer data and many ties."""
    features = [[], ["supplies"], ["supplies", "limits", "negative"], ["minimums"]][seed % 4]
    case = random_case(seed, features)
    supply = (100 * case.supply).round().sum(axis=0, keepdims=True) if features else case.supply[:1]
    supply = np.sign(supply) * np.ceil(abs(supply) / (100 if features else 1))
    supply[0, abs(supply).argmax()] -= supply.sum()
    own = {name: getattr(case, name)[:1] for name in ("lower", "upper")}
    bundle = np.arange(len(case.tail))
    return case._replace(supply=supply, cost=case.cost[:1] // 4, bundle=bundle, **own)


@pytest.mark.parametrize("seed", range(24))
def test_one_commodity_with_integer_data_gets_integer_flows(seed):
    case = one_commodity(seed)
    for objective in ["min-cost", "max-flow"][: 1 if case.lower.any() else 2]:
        result = flow.solve(case.network(), objective, ["auto", "block", "lp"][seed % 3])
        assert_right(case, objective, result)
        if result.status == "optimal":
            assert (result.arc_flow == result.arc_flow.round()).all()
            assert result.objective == round(optimum(case, objective))
            assert result.errors[:2] == (0, 0)


def test_a_flow_that_is_out_of_balance_by_units_is_restored_first():
    network = flow.Network([0, 0, 1], [1, 1, 2], 1, 6e8, [(0, 2, 5e8)])
    rough = sp.csr_array([[2.5e8 + 0.5, 2.5e8 + 3.5, 5e8 - 2]])
    *_, last = whole_flows(network, "min-cost", rough, 1.0, 1e-6)
    first, second, onward = last.toarray()[0]
    assert first + second == onward == 5e8
    assert first == round(first)


@pytest.mark.parametrize("method", ["block", "lp"])
@pytest.mark.parametrize("amount", [1, 0.3])
def test_no_flow_goes_round_a_cycle_whose_costs_cancel(method, amount):
    network = flow.Network(list("abb"), list("bac"), [-1, 1, 2], None, [("a", "c", amount)])
    flows = flow.solve(network, method=method).arc_flow
    assert flows == pytest.approx([amount, 0, amount], rel=1e-6, abs=0)


def test_cycles_that_gain_or_serve_a_minimum_stay():
    tail, head = [0, 1, 1, 2, 3, 4, 4], [1, 0, 2, 0, 4, 3, 4]
    cost, minimum = [-0.3, 0.1, 0.1, 0.2, 0, 0, 0], {(0, 4): 1.5}
    network = flow.Network(tail, head, cost, 9, [(0, 1, 0)], commodity_minimum=minimum)
    flows = without_idle_cycles(network, sp.csr_array([[7.0, 3, 4, 4, 5, 5, 2]]))
    assert flows.toarray()[0].tolist() == [3, 3, 0, 0, 1.5, 1.5, 0]


def test_two_paths_that_cross_a_free_link_both_ways_are_uncrossed():
    network = flow.Network([0, 0, 1, 2, 1, 2], [1, 2, 2, 1, 3, 3], 0, 9, [(0, 3, 2), (0, 3, 1)])
    crossed = sp.csr_array([[1.0, 1, 1, 1, 1, 1], [1, 0, 1, 0, 0, 1]])
    flows = without_idle_cycles(network, crossed).toarray().tolist()
    assert flows == [[1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 0, 1]]
