from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from sparseqp.flow import Network
from sparseqp.flow.paths import newton, pricing
from sparseqp.flow.paths.pricing import Pricer, hierarchy
from tests.flow.paths.cases import (
    dense,
    distances,
    forbidden,
    incidence,
    proved_value,
    random_network,
    run,
)


@pytest.fixture(params=["dijkstra", "hierarchy"], autouse=True)
def either_search(request, monkeypatch):
    if request.param == "hierarchy":
        monkeypatch.setattr(hierarchy, "LEAST_ORIGINS", 0)
        monkeypatch.setattr(hierarchy, "WORTH_ORDERING", 0)
        monkeypatch.setattr(hierarchy, "ARC_COST", np.inf)


@pytest.mark.parametrize("tolerance", [0, 1e-6])  # at 0, nothing tells ways round free cycles apart
@pytest.mark.parametrize("seed", range(10))
def test_offers_shortest_paths_where_they_beat_the_known(seed, tolerance):
    network = random_network(seed, nodes=8 + 4 * seed, demands=40)
    rng = np.random.default_rng(seed)
    length = rng.integers(0, 4, network.n_arcs) * 1.0
    expected = distances(network, length)
    beaten = rng.random(network.n_commodities) < 0.7
    offer = Pricer(network).offer(length, expected + beaten, tolerance, np.inf)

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


def test_threads_give_one_answer_for_each_number_of_them(monkeypatch):
    monkeypatch.setattr(pricing, "ARCS_PER_JOB", 1)
    monkeypatch.setattr(newton, "PART_WORK", 1)
    network = random_network(3, nodes=12, demands=60)
    alone, first, second = (run(network, "max-concurrent", threads=n) for n in (1, 3, 3))
    assert np.array_equal(first.flows.toarray(), second.flows.toarray())
    shares = [proved_value(network, "max-concurrent", outcome) for outcome in (alone, first)]
    assert shares[0] == pytest.approx(shares[1], rel=2e-6)
