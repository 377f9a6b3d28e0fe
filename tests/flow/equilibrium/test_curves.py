"""Delay curves, from files and from arrays."""

import pickle

import numpy as np
import pytest

from sparseqp import InputError, flow
from sparseqp.flow.model.commodities import restricted
from sparseqp.flow.model.network import scaled

LINKS = "1 2 10 3 2 0.5 4 60 100 1;\n1 2 20 5 4 0.25 2 60 0 1;\n"


def write(folder, links=LINKS, tags=""):
    header = f"<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 2\n{tags}<END OF METADATA>\n"
    (folder / "n_net.tntp").write_text(header + links)
    (folder / "n_trips.tntp").write_text("Origin 1\n2 : 30;\n")
    return folder / "n_net.tntp"


def test_weights_add_to_the_cost_and_not_to_the_delay(tmp_path):
    network = flow.read(write(tmp_path), toll_factor=0.02, distance_factor=2)
    assert network.cost.tolist() == [10, 14]
    assert (network.delay.tolist(), network.power.tolist()) == ([1, 1], [4, 2])


def test_copies_keep_the_curves(tmp_path):
    network = pickle.loads(pickle.dumps(scaled(flow.read(write(tmp_path)), 2)))
    assert restricted(network, np.array([0]), np.array([1])).power.tolist() == [2]


def test_what_is_not_read_is_noted(tmp_path):
    network = flow.read(write(tmp_path, LINKS.replace("0.25", "-1"), "<TOLL FACTOR> 0.1\n"))
    assert network.delay is None
    assert "line 6: 'b' is -1" in network.note
    assert "toll_factor of 0.1" in network.note


@pytest.mark.parametrize("factor", [-1, np.inf, np.nan, "1"])
def test_bad_weights(factor, tmp_path):
    with pytest.raises(InputError, match="toll_factor must be"):
        flow.read(write(tmp_path), toll_factor=factor)


@pytest.mark.parametrize(
    ("curves", "message"),
    [({"power": 2}, "needs delay"), ({"delay": -1}, "0 or more"), ({"delay": [1, 2]}, "each arc")],
)
def test_bad_arrays(curves, message):
    with pytest.raises(InputError, match=message):
        flow.Network([0], [1], 1, 1, [(0, 1, 1)], **curves)
