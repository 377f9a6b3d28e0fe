"""Random networks, and a judge of answers that shares no code with the method."""

import numpy as np

from sparseqp import Settings
from sparseqp.driver.run import Run
from sparseqp.flow import Network
from sparseqp.flow.model.objectives import MAX_CONCURRENT, MAX_FLOW, MIN_COST
from sparseqp.flow.paths.generation import solve_paths
from sparseqp.flow.task import Task


def run(network, objective=MIN_COST, eps=1e-6, executor=None, history=None, **limits):
    run = Run(Settings(**limits))
    run.history = [] if history is None else history
    return solve_paths(Task(network, objective, eps, run, executor))


def random_network(seed, nodes=8, demands=8, decades=0):
    """Has zones, bundles, loops, and parallel, free and unlimited arcs; every demand has a path.

    Amounts, capacities and costs are small integers, spread over so many decades.
    """
    rng = np.random.default_rng(seed)

    def sizes(low, high, count):
        return rng.integers(low, high, count) * 10 ** (decades * rng.random(count))

    ring, zones = np.arange(nodes), [nodes, nodes + 1]
    gates, chords = rng.integers(nodes, size=(2, 2)), rng.integers(nodes + 2, size=(2, 3 * nodes))
    tail = np.concatenate([ring, zones, gates[0], chords[0]])
    head = np.concatenate([np.roll(ring, 1), gates[1], zones, chords[1]])
    bundle = rng.integers(2 * len(tail), size=len(tail))
    capacity = sizes(2, 2 * demands + 4, 2 * len(tail))
    capacity[rng.random(len(capacity)) < 0.1] = np.inf
    ends = [rng.choice(nodes + 2, 2, replace=False) for _ in range(demands)]
    # The first demand must cross an arc with a limit, so that the concurrent share is finite.
    ends[0] = nodes, 0
    capacity[bundle[tail == nodes]] = sizes(demands, 3 * demands, 1)
    return Network(
        tail,
        head,
        sizes(0, 5, len(tail)),
        capacity[bundle],
        [(*pair, amount) for pair, amount in zip(ends, sizes(1, 5, demands), strict=True)],
        bundle=[int(b) if np.isfinite(capacity[b]) else None for b in bundle],
        zones=zones,
    )


def dense(routes, arcs):
    """Paths x arcs."""
    matrix = np.zeros((len(routes.hops), arcs))
    matrix[np.arange(len(matrix)).repeat(routes.hops), np.asarray(routes.arcs)] = 1
    return matrix


def incidence(network, start, end):
    nodes = np.arange(network.n_nodes)[:, None]
    return (nodes == start).astype(float) - (nodes == end)


def bundles(network):
    return (np.arange(len(network.bundle_capacity))[:, None] == network.bundle).astype(float)


def forbidden(network):
    """Commodities x arcs: the arcs that leave a zone other than the commodity's origin."""
    return network.is_zone[network.tail] & (network.tail != network.origin[:, None])


def distances(network, length):
    """Each demand's shortest distance, by Bellman and Ford."""
    commodities = np.arange(network.n_commodities)
    length = np.where(forbidden(network), np.inf, length)
    label = np.full((network.n_commodities, network.n_nodes), np.inf)
    label[commodities, network.origin] = 0
    for _ in network.nodes:
        np.minimum.at(label, (commodities[:, None], network.head), label[:, network.tail] + length)
    return label[commodities, network.destination]


def arc_price(network, outcome):
    return outcome.price @ bundles(network)


def feasible_value(network, objective, flows):
    """The objective of flows, which must be feasible to rounding."""
    flows = flows.toarray()
    outflow = flows @ incidence(network, network.tail, network.head).T
    share = outflow[np.arange(len(flows)), network.origin] / network.amount
    wanted = incidence(network, network.origin, network.destination).T * share[:, None]
    np.testing.assert_allclose(outflow / network.amount[:, None], wanted, 1e-12, 1e-12)
    assert flows.min() >= 0
    assert not flows[forbidden(network)].any()
    assert np.all(bundles(network) @ flows.sum(axis=0) <= network.bundle_capacity * (1 + 1.1e-9))
    if objective == MAX_FLOW:
        assert share.max() <= 1 + 1e-12
        return share @ network.amount
    np.testing.assert_allclose(share, 1 if objective == MIN_COST else share[0], rtol=1e-12)
    return network.cost @ flows.sum(axis=0) if objective == MIN_COST else share[0]


def proved_bound(network, objective, outcome):
    assert np.all(outcome.price >= 0)
    worth, price = network.bundle_capacity @ outcome.price, arc_price(network, outcome)
    if objective == MIN_COST:
        return network.amount @ distances(network, network.cost + price) - worth
    if objective == MAX_FLOW:
        return worth + network.amount @ np.maximum(1 - distances(network, price), 0)
    return worth / (network.amount @ distances(network, price))


def proved_value(network, objective, outcome, eps=1e-6):
    """The optimum that an outcome proves, or None if it proves that the demand does not fit."""
    if outcome.status == "infeasible":
        assert objective == MIN_COST
        assert proved_bound(network, MAX_CONCURRENT, outcome) < 1
        return None
    assert outcome.status == "optimal"
    value = feasible_value(network, objective, outcome.flows)
    bound = proved_bound(network, objective, outcome)
    assert abs(value - bound) <= eps * bound
    return value


def town(seed, side=9, centres=30):
    """A grid of two-way streets, with trips of very different sizes between some of its corners."""
    rng = np.random.default_rng(seed)
    corner = np.arange(side**2).reshape(side, side)
    near, far = (
        np.r_[corner[:, cut].ravel(), corner[cut].ravel()] for cut in (np.s_[:-1], np.s_[1:])
    )
    places, size = rng.choice(side**2, centres, replace=False), rng.lognormal(0, 1, centres)
    pairs = np.argwhere(~np.eye(centres, dtype=bool))
    amount = size[pairs].prod(axis=1)
    demands = [(*ends, trips) for ends, trips in zip(places[pairs], amount, strict=True)]
    cost, capacity = rng.uniform(1, 3, (2, 2 * len(near)))
    capacity *= amount.sum() / side / 6
    return Network(np.r_[near, far], np.r_[far, near], cost, capacity, demands)
