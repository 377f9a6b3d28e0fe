"""The compiled list of paths against a dense matrix of paths by arcs."""

import numpy as np
import scipy.sparse as sp

from sparseqp.flow.paths.pricing._routes import Routes
from tests.flow.paths.cases import dense

ARCS = 9
VALUES = np.arange(ARCS) ** 2.0


def random_routes(seed):
    """Paths of every size from 0 to 7 arcs."""
    rng = np.random.default_rng(seed)
    hops = rng.permutation(8)
    arcs = np.concatenate([rng.permutation(ARCS)[:count] for count in hops])
    return Routes(hops, arcs.astype(np.int32))


def test_sums_along_paths_and_across_them():
    routes = random_routes(0)
    matrix = dense(routes, ARCS)
    assert np.array_equal(routes.totals(VALUES), matrix @ VALUES)
    assert np.array_equal(routes.largest(VALUES), (matrix * VALUES).max(axis=1))
    assert np.array_equal(routes.arc_flow(VALUES[:8], ARCS), VALUES[:8] @ matrix)


def test_chosen():
    routes, more, which = random_routes(0), random_routes(1), np.array([15, 0, 8, 7, 3])
    both = np.vstack([dense(routes, ARCS), dense(more, ARCS)])
    assert np.array_equal(dense(routes.chosen(which, more), ARCS), both[which])


def test_differences_are_sorted_and_hold_no_zeros():
    routes, row = random_routes(0), np.array([3, 4, 0, 0, 2, 4, 1, 3, 3], np.int32)
    paths, keys = np.divmod(np.arange(64), 8)
    meetings = dense(routes, ARCS) @ (row[:, None] == np.arange(4))
    expected = sp.csr_array(meetings[paths] - meetings[keys])
    found = routes.differences(paths, keys, row, 4)
    assert all(map(np.array_equal, found, (expected.data, expected.indices, expected.indptr)))
