"""A bottleneck is a limit whose extra capacity would gain something."""

import numpy as np
import pytest

from sparseqp import flow
from tests.flow.oracle import optimum, random_case

every_method = pytest.mark.parametrize("method", ["paths", "block", "lp"])


def named(result):
    return {limit.name: limit.price for limit in result.bottlenecks()}


@pytest.mark.parametrize("method", ["block", "lp"])
def test_arcs_that_the_best_assignment_just_fills_are_none(method):
    network = flow.Network([0, 0, 1, 1], [2, 3, 2, 3], [1, 9, 9, 1], 1, supply=[1, 1, -1, -1])
    result = flow.solve(network, method=method)
    assert (result.objective, result.bottlenecks()) == (2, [])


@every_method
@pytest.mark.parametrize("others", [[], [("b", "d", 1)]])
def test_of_two_arcs_in_a_row_only_a_narrower_one_is(method, others):
    def solve(second):
        arcs = list("abab"), list("bccd"), [1, 1, 7, 1], [2, second, 9, 9]
        return flow.solve(flow.Network(*arcs, [("a", "c", 3), *others]), method=method)

    assert named(solve(2)) == {}
    assert named(solve(2.5)) == pytest.approx({"a->b": 5}, rel=1e-4)


@every_method
def test_the_gain_is_that_over_the_dearest_route_in_use(method):
    """Any price from 2 to 8 on the first arc proves the optimum."""
    demands = [(0, 1, 4), (1, 0, 1)]
    network = flow.Network([0, 0, 0, 1], [1, 1, 1, 0], [1, 3, 9, 1], [2, 2, 9, 9], demands)
    [limit] = flow.solve(network, method=method).bottlenecks()
    assert (limit.arcs, limit.price) == ((0,), pytest.approx(2, rel=1e-4))


def degenerate_case(seed):
    """Small integers, so that many limits are just full."""
    features = [[], ["supplies"], [], ["costs", "limits"], ["supplies", "negative"]][seed % 5]
    case = random_case(seed, features)
    own = {name: getattr(case, name)[: 1 + seed % 4] for name in ("cost", "lower", "upper")}
    supply = np.sign(case.supply[: 1 + seed % 4]) * 2
    supply[np.arange(len(supply)), abs(supply).argmax(axis=1)] -= supply.sum(axis=1)
    capacity = np.where(np.isfinite(case.capacity), 1 + case.capacity.clip(max=99) % 2, np.inf)
    return case._replace(supply=supply, capacity=capacity, **own)


@pytest.mark.parametrize("objective", ["min-cost", "max-flow", "max-concurrent"])
@pytest.mark.parametrize("seed", [*range(10), 14])
def test_gains_agree_with_the_oracle(seed, objective):
    case, step = degenerate_case(seed), 1e-3
    result = flow.solve(case.network(), objective, ["auto", "block", "lp"][seed % 3])
    if result.status != "optimal":
        assert np.isinf(optimum(case, objective))
        return
    gain, base = np.zeros(len(case.tail)), optimum(case, objective)
    for limit in result.bottlenecks():
        gain[list(limit.arcs)] = limit.price
    load = np.bincount(case.bundle, result.arc_flow)[case.bundle]
    for arc in np.flatnonzero(load > 0.99 * case.capacity):
        wider = case._replace(capacity=case.capacity + step * (case.bundle == case.bundle[arc]))
        expected = abs(optimum(wider, objective) - base) / step
        assert gain[arc] == pytest.approx(expected, rel=2e-3, abs=0 if gain[arc] else 1e-5)


@every_method
def test_under_max_concurrent_prices_are_gains_in_the_share(method):
    result = flow.solve(
        flow.Network([0, 1], [1, 2], 1, [6, 9], [(0, 2, 4)]), "max-concurrent", method
    )
    assert result.arc_price == pytest.approx([1 / 4, 0], abs=1e-5)
    assert named(result) == pytest.approx({"0->1": 1 / 4}, rel=1e-4)
