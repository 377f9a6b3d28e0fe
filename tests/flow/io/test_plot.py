"""On a map, nothing hides the arcs that matter."""

import numpy as np
import pytest

from sparseqp import flow
from sparseqp.flow.io.layout import Crowding

pytest.importorskip("matplotlib")


def lattice(side):
    """Flow from corner to corner, held back by one arc in the middle."""
    node = np.arange(side * side).reshape(side, side)
    tail, head = np.r_[node[:-1].flat, node[:, :-1].flat], np.r_[node[1:].flat, node[:, 1:].flat]
    cost, capacity = np.full(len(tail), 2.0), np.full(len(tail), np.inf)
    middle = np.flatnonzero(tail == node[side // 2, side // 2])[0]
    cost[middle], capacity[middle] = 1, 1
    points = np.c_[np.divmod(node.ravel(), side)]
    network = flow.Network(tail, head, cost, capacity, [(0, node.max(), 3)], coordinates=points)
    return flow.solve(network), network.arc_name(middle)


@pytest.mark.parametrize(
    ("side", "dots", "names"), [(7, 49, True), (12, 144, False), (20, 0, False)]
)
def test_bottlenecks_are_numbered_and_named_at_any_size(side, dots, names):
    result, bottleneck = lattice(side)
    axes = result.plot().axes[0]
    texts = [text.get_text() for text in axes.texts]
    assert f"1. {bottleneck}, price 1" in texts
    assert ("48" in texts) == names
    markers = [layer for layer in axes.collections if not hasattr(layer, "get_segments")]
    assert sum(len(layer.get_offsets()) for layer in markers) == dots


def test_a_label_takes_the_free_side():
    crowding, anchor, size = Crowding(np.full(2, 100.0)), np.full(2, 50.0), np.array([20.0, 8])
    crowding.add_lines(np.array([[anchor, end] for end in ([99, 60], [60, 99], [1, 70])]), 20)
    first, second = (crowding.place(anchor, size, (4, 8), 40) for _ in range(2))
    assert first[1] < 50
    assert (abs(first - second) >= size).any()


def test_added_capacity_and_an_empty_network_are_drawn(tmp_path):
    network = flow.Network(["a"], ["b"], 1, 2, [("a", "b", 5)], expansion_cost=1)
    assert "1. a->b, add 3" in [t.get_text() for t in flow.solve(network).plot().axes[0].texts]
    flow.solve(flow.Network([], [], demands=[])).plot(tmp_path / "empty.svg")
    assert "optimal" in (tmp_path / "empty.svg").read_text()
