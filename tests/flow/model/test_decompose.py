import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, flow
from sparseqp.flow.model.decompose import routes, split
from tests.flow.oracle import random_case


@pytest.mark.parametrize("seed", range(8))
def test_paths_and_cycles_add_up_to_the_flows(seed):
    network = random_case(seed, ["supplies", "negative"]).network()
    result = flow.solve(network, "max-flow" if seed % 2 else "min-cost")
    total = np.zeros(result.flows.shape)
    for commodity, amount, nodes, arcs in result.paths():
        assert nodes == (*network.tail[list(arcs)], network.head[arcs[-1]])
        assert nodes[1:] == tuple(network.head[list(arcs)])
        supply = network.supply[[commodity]].toarray()[0]
        assert nodes[0] == nodes[-1] or supply[nodes[0]] > 0 > supply[nodes[-1]]
        total[commodity, list(arcs)] += amount
    assert total == pytest.approx(result.flows.toarray(), abs=1e-5)


def test_a_cycle_is_told_from_the_path_that_it_touches():
    network = flow.Network(list("abcb"), list("bcbd"), demands=[("a", "d", 1)])
    found = routes(network, sp.csr_array([[1.0, 5, 5, 1]]), [0])
    assert {(r.amount, "".join(r.nodes)) for r in found} == {(1, "abd"), (5, "bcb")}


def test_a_merged_flow_is_split_and_its_traces_are_dropped():
    network = flow.Network(list("aba"), list("bcc"), demands=[("a", "c", 2), ("a", "b", 1)])
    joint = sp.csr_array([[3 - 1e-9, 2 - 1e-9, 1e-9]])
    flows = split(network, np.zeros(2, int), joint, network.supply, 1e-8)
    assert flows.toarray() == pytest.approx(np.array([[2, 2, 0], [1, 0, 0]]), abs=1e-15)


def test_an_unknown_commodity():
    with pytest.raises(InputError, match="from 0 to 0"):
        flow.solve(flow.Network([0], [1], demands=[(0, 1, 1)])).paths(1)
