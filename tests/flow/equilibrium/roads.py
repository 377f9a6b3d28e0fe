"""Road networks for the tests, and a relative gap that owes nothing to the package."""

import numpy as np

from sparseqp import flow


def braess(bridge=1.0, **more):
    """Braess's paradox: six trips take 92 each with the bridge, and 83 without."""
    arcs = {
        "cost": [0, 50, 50, 10, 0],
        "capacity": [1, 1, 1, bridge, 1],
        "delay": [10, 1, 1, 1, 10],
    }
    return flow.Network(
        list("ssaab"), list("abtbt"), demands=[("s", "t", 6)], power=1, **arcs | more
    )


def town(seed, nodes=12, powers=(0, 0.5, 1, 2, 4, 7.3)):
    """A two-way ring with chords, loops, parallel, free, closed and unlimited arcs, and zones."""
    rng = np.random.default_rng(seed)
    ring, zones = np.arange(nodes), nodes + np.arange(3)
    gates, chords = rng.choice(nodes, 6), rng.choice(nodes, (2, 2 * nodes))
    tail = np.r_[ring, np.roll(ring, 1), zones, zones, gates, chords[0]]
    head = np.r_[np.roll(ring, 1), ring, gates, zones, zones, chords[1]]
    capacity = rng.uniform(2, 10, len(tail))
    capacity[-4:] = 0, 0, np.inf, np.inf
    cost, delay = rng.uniform(0, 5, (2, len(tail))) * (rng.random((2, len(tail))) < 0.8)
    demands = [(*rng.choice(nodes + 3, 2), rng.choice([0, 0.01, 3, 8])) for _ in range(3 * nodes)]
    curves = {"delay": delay, "power": rng.choice(powers, len(tail))}
    return flow.Network(tail, head, cost, capacity, demands, zones=zones, **curves)


def relative_gap(network, load, marginal=False):
    """By Floyd and Warshall, through any node but a zone."""
    arcs = np.flatnonzero(network.capacity > 0)
    load, power = load[arcs], network.power[arcs]
    delay = network.delay[arcs] * (load / network.capacity[arcs]) ** power
    time = network.cost[arcs] + delay * (1 + marginal * power)
    distance = np.full((network.n_nodes, network.n_nodes), np.inf)
    np.minimum.at(distance, (network.tail[arcs], network.head[arcs]), time)
    for node in np.flatnonzero(~network.is_zone):
        distance = np.minimum(distance, distance[:, [node]] + distance[node])
    trips = network.amount > 0
    least = network.amount[trips] @ distance[network.origin[trips], network.destination[trips]]
    return time @ load / least - 1
