"""No huge number may set the tolerance of a small one, or hide a conflict."""

import re
from math import inf

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, Status, flow
from sparseqp.flow.proof.check import check
from sparseqp.flow.task import Outcome
from tests.flow.exact import badly_scaled_case, exact_optimum, fault

every_method = pytest.mark.parametrize("method", ["paths", "block", "lp"])
general_methods = pytest.mark.parametrize("method", ["block", "lp"])
every_size = pytest.mark.parametrize("huge", [1e9, 1e12])


@pytest.mark.parametrize("seed", range(24))
def test_badly_scaled_networks_against_exact_fractions(seed):
    case = badly_scaled_case(seed)
    other = [] if case.lower.any() else [["max-flow", "max-concurrent"][seed // 2 % 2]]
    for objective in ["min-cost", *other]:
        expected = exact_optimum(case, objective)
        for method in ["block", "lp", "paths"][: 3 - seed % 2]:
            result = flow.solve(case.network(), objective, method)
            if objective != "max-flow" or method == "paths" or result.status != "inaccurate":
                assert fault(case, objective, result, expected) is None


@every_method
@every_size
def test_a_small_arc_beside_a_huge_one(method, huge):
    def solve(amount):
        demands = [(0, 1, huge), (0, 2, amount)]
        return flow.solve(flow.Network([0, 0], [1, 2], 1, [2 * huge, 2], demands), method=method)

    assert solve(3).status == "infeasible"
    assert (solve(1).status, solve(1).arc_flow[1]) == ("optimal", pytest.approx(1))


@general_methods
@every_size
def test_a_small_sink_of_a_huge_commodity(method, huge):
    def solve(amount):
        supply = [huge + amount, -huge, -amount]
        network = flow.Network([0, 1], [1, 2], 1, [inf, 2], supply=supply)
        return flow.solve(network, method=method)

    assert solve(3).status == "infeasible"
    assert (solve(1).status, solve(1).arc_flow[1]) == ("optimal", pytest.approx(1))


@general_methods
@every_size
def test_a_circulation_hides_no_conflict(method, huge):
    """What is forced from 0 to 1 must come back, but for the demand of 1."""

    def solve(most):
        own = {"commodity_minimum": [huge + 2, 0], "commodity_capacity": [inf, most]}
        network = flow.Network([0, 1], [1, 0], 1, None, [(0, 1, 1)], **own)
        return flow.solve(network, method=method)

    assert solve(huge).status == "infeasible"
    assert solve(2 * huge).status == "optimal"
    assert solve(2 * huge).arc_flow @ [1, -1] == pytest.approx(1, abs=0.01)


@every_method
@every_size
def test_one_unit_too_many_for_a_huge_arc(method, huge):
    network = flow.Network([0, 1], [1, 2], 1, [huge, inf], [(0, 1, huge), (0, 2, 1)])
    assert flow.solve(network, method=method).status == "infeasible"


@general_methods
@every_size
@pytest.mark.parametrize("link", [[], [(0, 2)]])
def test_halves_that_do_not_balance(method, huge, link):
    tail, head = zip((0, 1), (2, 3), *link, strict=True)
    network = flow.Network(tail, head, 1, supply=[huge, -huge - 1, huge + 1, -huge])
    assert flow.solve(network, method=method).status == "infeasible"


@every_size
def test_a_huge_cost_hides_no_negative_cycle(huge):
    network = flow.Network([0, 1, 0], [1, 0, 1], [1, -1.5, huge], None, [(0, 1, 1)])
    assert flow.solve(network).status == "unbounded"


@every_size
def test_the_check_sees_a_unit_lost_from_a_huge_flow(huge):
    network = flow.Network([0, 1, 0], [1, 2, 2], 0, [inf, inf, 5], [(0, 2, huge)])
    outcome = Outcome(Status.OPTIMAL, sp.csr_array([[huge, huge - 1, 1]]))
    assert check(network, "min-cost", outcome).errors.imbalance == pytest.approx(0.2, rel=0.01)


@every_size
def test_huge_supplies_must_balance_to_the_unit(huge):
    with pytest.raises(InputError, match="sums to 1,"):
        flow.Network([0], [1], supply=[huge + 1, -huge])


def test_decimals_cut_short_are_balanced():
    network = flow.Network([0, 0, 0], [1, 2, 3], 1, supply=[1, *[-0.333333333333] * 3])
    assert flow.solve(network).objective == pytest.approx(1)


def test_float32_supplies_are_refused_with_the_remedy():
    supply = np.float32([0.1, 0.7, -0.3, -0.5])
    arcs = [0, 0, 1, 1], [2, 3, 2, 3], 1
    with pytest.raises(InputError, match=r"only 2\.8e-08 of the total") as refusal:
        flow.Network(*arcs, supply=supply)
    factor = float(re.search(r"multiplied by (\S+)", str(refusal.value))[1])
    mended = flow.Network(*arcs, supply=supply * np.array([1, 1, factor, factor]))
    assert flow.solve(mended).objective == pytest.approx(0.8)
