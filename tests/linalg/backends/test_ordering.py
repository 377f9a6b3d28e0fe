"""The orderings of an install without CHOLMOD."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp.linalg.backends import cholmod, ordering
from sparseqp.linalg.backends.ordering import analyse, dissected


@pytest.fixture
def bare(monkeypatch):
    monkeypatch.setattr(cholmod, "available", lambda: False)


def pattern(links):
    lower = sp.tril(links + links.T + sp.eye_array(links.shape[0]), format="csc")
    lower.sort_indices()
    return lower.indptr.astype(np.int32), lower.indices.astype(np.int32)


def grid(side, dimensions):
    links = path = sp.eye_array(side, k=1)
    for _ in range(dimensions - 1):
        links = sp.kronsum(links, path)
    return links


def random_graph(seed):
    """Links at random, with each node repeated so that there are twins to merge."""
    rng = np.random.default_rng(seed)
    size, twins = rng.integers(40, 300), rng.integers(1, 4)
    ends = rng.integers(size, size=(2, int(size * rng.uniform(0.3, 8))))
    links = sp.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(size, size))
    return sp.kron(links + sp.eye_array(size), np.ones((twins, twins)))


def test_a_tree_has_no_fill(bare):
    children = np.arange(1, 3000)
    parents = np.random.default_rng(0).integers(children)
    tree = sp.coo_array((np.ones(2999), (children, parents)), shape=(3000, 3000))
    assert analyse(*pattern(tree)).nonzeros == 3000 + 2999


def test_a_dense_row_comes_last_and_adds_only_itself(bare):
    links = grid(30, 2).tolil()
    links[0] = 1
    found = analyse(*pattern(links))
    assert found.order[-1] == 0
    assert found.nonzeros < 1.1 * analyse(*pattern(grid(30, 2))).nonzeros + 900


def test_every_order_is_a_permutation(bare):
    for seed in range(100):
        start, index = pattern(random_graph(seed))
        assert sorted(analyse(start, index).order) == list(range(len(start) - 1))


@pytest.mark.skipif(not cholmod.available(), reason="SuiteSparse's AMD is the oracle")
def test_the_fill_is_that_of_suitesparse(request):
    patterns = [
        pattern(links) for links in (grid(60, 2), grid(14, 3), *map(random_graph, range(8)))
    ]
    theirs = np.array([analyse(*one).nonzeros for one in patterns])
    request.getfixturevalue("bare")
    ours = np.array([analyse(*one).nonzeros for one in patterns])
    assert ours == pytest.approx(theirs, rel=0.1)


def test_dissection_saves_flops_on_a_cube(bare):
    pytest.importorskip("pymetis")
    by_degree = analyse(*pattern(grid(18, 3)))
    best = dissected(by_degree)
    assert best.ordering == "METIS"
    assert best.flops < 0.8 * by_degree.flops


def test_without_any_metis_the_order_stays(bare, monkeypatch):
    monkeypatch.setattr(ordering, "find_spec", lambda name: None)
    by_degree = analyse(*pattern(grid(18, 3)))
    assert dissected(by_degree) is by_degree
