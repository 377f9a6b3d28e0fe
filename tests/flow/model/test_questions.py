"""Unmet demand, supplies as limits, added capacity and minimum loads, against a direct model."""

import numpy as np
import pytest
from scipy.optimize import linprog

import sparseqp
from sparseqp import InputError, flow
from sparseqp.flow.model.network import derived
from tests.flow.oracle import allowed, incidence, random_case

QUESTIONS = ("unmet", "at_most", "expansion", "minimum")


def ask(seed, features, questions):
    """A random case, and what is asked of it."""
    case, rng = random_case(seed, features), np.random.default_rng(seed)
    count, arcs = case.cost.shape
    asked = dict.fromkeys(QUESTIONS)
    if "unmet" in questions:
        asked["unmet"] = rng.choice([0, 4, 11, 50], count if seed % 2 else 1) * np.ones(count)
    if "at_most" in questions:
        stretch = np.where(case.supply > 0, rng.choice([0.9, 1, 1.5, 3], case.supply.shape), 1)
        case, asked["at_most"] = case._replace(supply=case.supply * stretch), True
    if "expansion" in questions:
        asked["expansion"] = rng.choice([0, 1, 3, 20, np.inf], arcs)[case.bundle]
        case = case._replace(capacity=np.floor(case.capacity / 6))
    if "minimum" in questions:
        asked["minimum"] = np.where(rng.random(arcs) < 2 / arcs, rng.integers(1, 4, arcs), 0)
    return case, asked


def direct_optimum(case, unmet, at_most, expansion, minimum):
    """The variables are the flows, the share of each supply that is shipped, and added capacity."""
    (count, arcs), supply = case.cost.shape, case.supply.ravel()
    limited = np.unique(case.bundle[np.isfinite(case.capacity)], return_index=True)[0]
    members = (limited[:, None] == case.bundle) * 1.0
    first = members.argmax(axis=1)
    price = np.full(len(limited), np.inf) if expansion is None else expansion[first]
    worth = 0 * supply if unmet is None else (unmet[:, None] * np.maximum(-case.supply, 0)).ravel()
    optional = (unmet is not None) | (bool(at_most) & (supply > 0))

    def rows(on_loads, on_added):
        return np.c_[np.tile(on_loads, count), np.zeros((len(on_loads), len(supply))), on_added]

    balance = np.kron(np.eye(count), incidence(case)), -np.diag(supply)
    model = (
        np.r_[
            rows(members, -np.eye(len(limited))),
            rows(-np.eye(arcs), np.zeros((arcs, len(limited)))),
        ],
        np.r_[case.capacity[first], np.zeros(arcs) if minimum is None else -minimum],
        np.hstack([*balance, np.zeros((len(supply), len(limited)))]),
        0 * supply,
        np.c_[
            np.r_[case.lower.ravel(), 1.0 - optional, np.zeros(len(limited))],
            np.r_[allowed(case).ravel(), np.ones(len(supply)), np.where(price < np.inf, np.inf, 0)],
        ],
    )
    cost = np.r_[case.cost.ravel(), -worth, np.where(price < np.inf, price, 0)]
    if (case.lower > allowed(case)).any() or linprog(0 * cost, *model).status == 2:
        return np.inf
    found = linprog(cost, *model)
    return found.fun + worth.sum() if found.status == 0 else -np.inf


def network_of(case, asked):
    return flow.Network(
        case.tail,
        case.head,
        case.cost[0],
        case.capacity,
        supply=case.supply,
        supply_at_most=bool(asked["at_most"]),
        minimum=0 if asked["minimum"] is None else asked["minimum"],
        expansion_cost=asked["expansion"],
        nodes=case.supply.shape[1],
        bundle=case.bundle,
        zones=case.zones,
        commodity_cost=case.cost,
        commodity_minimum=case.lower,
        commodity_capacity=case.upper,
    )


def assert_right(seed, features, questions):
    case, asked = ask(seed, features, questions)
    result = flow.solve(network_of(case, asked), unmet_cost=asked["unmet"])
    expected = direct_optimum(case, **asked)
    assert result.status == {np.inf: "infeasible", -np.inf: "unbounded"}.get(expected, "optimal")
    assert (result.objective, result.bound) == pytest.approx((expected,) * 2, rel=3e-6, abs=3e-6)
    if result.status != "optimal":
        return
    flows, slack = result.flows.toarray(), 1e-4
    unmet = 0 * result.routed if result.unmet is None else result.unmet
    added = 0 * case.cost[0] if result.added_capacity is None else result.added_capacity
    loads = (case.bundle[:, None] == case.bundle) @ flows.sum(axis=0)
    assert (loads <= case.capacity + added + slack).all()
    assert (flows <= allowed(case) + slack).all()
    outflow = flows @ incidence(case).T
    within = np.clip(outflow, np.minimum(case.supply, 0), np.maximum(case.supply, 0))
    assert outflow == pytest.approx(within, abs=slack)
    assert np.maximum(-outflow, 0).sum(axis=1) == pytest.approx(result.routed, abs=slack)
    assert result.routed + unmet == pytest.approx(result.network.amount, abs=slack)
    paid = (case.cost * flows).sum() + sum(addition.cost for addition in result.additions())
    penalty = 0 if asked["unmet"] is None else asked["unmet"] @ unmet
    assert paid + penalty == pytest.approx(result.objective, abs=1e-9)


@pytest.mark.parametrize("questions", [*([name] for name in QUESTIONS), QUESTIONS], ids="+".join)
@pytest.mark.parametrize("features", [[], ["supplies", "costs", "limits"], ["negative"]], ids=str)
def test_random_questions(features, questions):
    for seed in range(6):
        assert_right(seed, features, questions)


def line(**more):
    demands = [("a", "c", 5), ("a", "b", 4), ("c", "a", 1)]
    return flow.Network(["a", "b"], ["b", "c"], [1, 2], [6, 9], demands, **more)


def test_unmet_demand_is_what_is_worth_least():
    result = flow.solve(line(), unmet_cost=[100, 10, 7], method="paths")
    assert result.unmet == pytest.approx([0, 3, 1], abs=1e-4)
    assert result.costs == pytest.approx({"routing": 16, "unmet demand": 37}, abs=1e-3)
    assert result.arc_price == pytest.approx([9, 0], abs=1e-3)
    assert (result.unreachable, result.share) == ([2], pytest.approx(0.6, abs=1e-4))
    assert "60" in str(result)


def test_no_commodity_takes_the_cheap_way_out_of_another():
    network = flow.Network(["a", "b"], ["b", "c"], 1, [0, 9], [("a", "b", 1), ("a", "c", 1)])
    assert flow.solve(network, unmet_cost=[1, 100]).objective == pytest.approx(101)


def test_what_to_add_where_and_at_what_cost():
    result = flow.solve(line(arc_names=["ab", "bc"]), unmet_cost=20, expansion_cost=[4, None])
    (addition,) = result.additions()
    assert addition[:3] == ("a->b (ab)", (0,), 6)
    assert (addition.added, addition.cost) == pytest.approx((3, 12), abs=1e-3)
    assert result.objective == pytest.approx(19 + 12 + 20)


def test_a_quadratic_cost_counts_the_load_on_added_capacity():
    network = flow.Network([0], [1], 1, 2, [(0, 1, 5)], quadratic=2, expansion_cost=3)
    assert flow.solve(network).objective == pytest.approx(5 + 25 + 9)


def test_one_purchase_serves_both_directions():
    network = flow.Network([0, 1], [1, 0], 1, 2, [(0, 1, 7), (1, 0, 5)], expansion_cost=3)
    assert flow.solve(network).objective == pytest.approx(12 + 3 * (5 + 3))
    result = flow.solve(derived(network, opposite=np.array([1, 0])))
    assert (result.status, result.objective) == ("optimal", pytest.approx(12 + 3 * 5))
    assert result.added_capacity == pytest.approx([5, 5], abs=1e-4)
    assert [addition.name for addition in result.additions()] == ["0<->1"]


@pytest.mark.parametrize("seed", range(3))
def test_paired_capacity_on_a_ring(seed):
    rng, nodes = np.random.default_rng(seed), 5
    ring = np.c_[np.arange(nodes), np.roll(np.arange(nodes), 1)]
    tail, head = ring.ravel(), ring[:, ::-1].ravel()
    cost, capacity, price = rng.integers(0, 6, (3, nodes)).repeat(2, axis=1)
    demands = [(*rng.choice(nodes, 2, replace=False), rng.integers(1, 9)) for _ in range(6)]
    network = flow.Network(tail, head, cost, capacity, demands, expansion_cost=price)
    result = flow.solve(derived(network, opposite=np.arange(2 * nodes) ^ 1))
    balance = np.kron(np.eye(6), np.eye(nodes)[:, tail] - np.eye(nodes)[:, head])
    direct = linprog(
        np.r_[np.tile(cost, 6), price[::2]],
        np.c_[np.tile(np.eye(2 * nodes), 6), -np.eye(nodes).repeat(2, axis=0)],
        capacity,
        np.c_[balance, np.zeros((len(balance), nodes))],
        network.supply.toarray().ravel(),
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(direct.fun, rel=3e-6))


@pytest.mark.parametrize("demands", [[], [("a", "a", 1)], [("a", "c", 0)]])
def test_questions_without_any_demand(demands):
    network = flow.Network(["a", "b"], ["b", "c"], 1, 2, demands)
    result = flow.solve(network, unmet_cost=5, expansion_cost=1)
    assert (result.status, result.objective, result.additions()) == ("optimal", 0, [])


def test_an_early_stop_is_told_on_the_user_s_network():
    result = flow.solve(line(), unmet_cost=5, expansion_cost=1, max_iter=0)
    assert (result.status, result.flows.shape) == ("iteration_limit", (3, 2))
    assert "iteration_limit" in str(result)


def test_supplies_as_limits_stay_as_the_demand_grows():
    plants = flow.Network([0, 1], [2, 2], [1, 2], supply=[6, 6, -8], supply_at_most=True)
    result = flow.solve(plants)
    assert (result.objective, result.routed[0]) == pytest.approx((10, 8))
    assert "more supply would help at 0" in result.message
    assert flow.solve(plants, "max-flow").objective == pytest.approx(8)
    assert flow.solve(plants, "max-concurrent").objective == pytest.approx(1.5)
    short = flow.solve(plants, demand_scale=2)
    assert (short.status, short.share) == ("infeasible", pytest.approx(0.75))
    assert flow.solve(plants, demand_scale=2, unmet_cost=10).objective == pytest.approx(18 + 40)


def test_the_lp_asks_the_same_question():
    lp = flow.build_lp(line(expansion_cost=[4, None]), unmet_cost=20)
    assert sparseqp.solve(lp).objective == pytest.approx(51)
    assert len(set(lp.column_names)) == lp.n


def test_objectives_without_costs_add_nothing():
    result = flow.solve(line(expansion_cost=1), "max-flow")
    assert (result.objective, result.added_capacity) == (pytest.approx(6), None)
    assert "adds no capacity" in result.message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unmet_cost": -1}, "0 or more"),
        ({"unmet_cost": np.inf}, "finite"),
        ({"unmet_cost": [1, 2]}, "one for each commodity"),
        ({"unmet_cost": 1, "objective": "max-flow"}, "applies to the objective min-cost"),
        ({"expansion_cost": [1, -1]}, "0 or more"),
        ({"expansion_cost": [1, 2, 3]}, "one for each arc"),
    ],
)
def test_bad_questions(options, message):
    with pytest.raises(InputError, match=message):
        flow.solve(line(), **options)
