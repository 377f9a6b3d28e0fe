from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from sparseqp.flow import Network
from sparseqp.flow.paths.pricing import Pricer
from tests.flow.paths.cases import dense, distances, forbidden, incidence, random_network, run


@pytest.mark.parametrize("seed", range(20))
def test_offers_shortest_paths_where_they_beat_the_known(seed):
    network = random_network(seed)
    rng = np.random.default_rng(seed)
    length = rng.integers(0, 4, network.n_arcs) * 1.0
    expected = distances(network, length)
    beaten = rng.random(network.n_commodities) < 0.7
    offer = Pricer(network).offer(length, expected + beaten, 1e-6, np.inf)

    assert np.all((expected - 1e-6 <= offer.distance) & (offer.distance <= expected))
    assert sorted(offer.demand) == list(np.flatnonzero(beaten))
    paths = dense(offer.routes, network.n_arcs)
    assert np.array_equal(paths @ length, expected[offer.demand])
    assert not paths[forbidden(network)[offer.demand]].any()
    ends = incidence(network, network.origin, network.destination)[:, offer.demand]
    assert np.array_equal(incidence(network, network.tail, network.head) @ paths.T, ends)


def test_a_demand_out_of_reach_is_offered_the_empty_path():
    network = Network([0, 1], [1, 2], demands=[(0, 1, 1), (0, 2, 1)])
    offer = Pricer(network).offer(np.array([0.75, 0.75]), np.full(2, np.inf), 0, 1.0)
    assert offer.distance.tolist() == [0.75, 1]
    assert dense(offer.routes, 2).tolist() == [[1, 0], [0, 0]]


def test_paths_may_hold_far_more_arcs_than_the_graph():
    ring = np.arange(50)
    network = Network(ring, np.roll(ring, -1), demands=[(k, (k - 1) % 50, 1) for k in ring])
    offer = Pricer(network).offer(np.ones(50), np.full(50, np.inf), 0, np.inf)
    assert np.array_equal(dense(offer.routes, 50), 1 - np.eye(50)[offer.demand - 1])


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_an_executor_changes_nothing(kind, monkeypatch):
    network = random_network(3, demands=20)
    spawn = get_context("spawn")
    with ThreadPoolExecutor(2) if kind == "threads" else ProcessPoolExecutor(1, spawn) as pool:
        jobs, submit = [], pool.submit
        monkeypatch.setattr(pool, "submit", lambda *job: jobs.append(job) or submit(*job))
        spread = run(network, "max-concurrent", executor=pool)
    alone = run(network, "max-concurrent")
    assert len(jobs) >= 4
    assert np.array_equal(spread.price, alone.price)
    assert np.array_equal(spread.flows.toarray(), alone.flows.toarray())
