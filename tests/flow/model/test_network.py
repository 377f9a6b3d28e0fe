"""Building networks, and their LPs."""

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import InputError, flow
from tests.flow.oracle import optimum, random_case

GOOD = {"tail": ["a", "b"], "head": ["b", "c"], "demands": [("a", "c", 1)]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"head": ["b"]}, "head has 1 entries"),
        ({"tail": "ab"}, "sequence of labels"),
        ({"cost": [1, np.nan]}, r"cost\[1\] is nan"),
        ({"capacity": [1, -2]}, r"capacity\[1\] is -2"),
        ({"capacity": [1, np.nan]}, r"capacity\[1\] is nan"),
        ({"quadratic": -1}, "0 or more"),
        ({"demands": [("a", "z", 1)]}, r"demands\[0\] is 'z'"),
        ({"demands": [("a", "c", -1)]}, "0 or more"),
        ({"demands": [("a", "c")]}, "origin, destination, amount"),
        ({"demands": None}, "either as demands or as supply"),
        ({"demands": None, "supply": [1, 0, -2]}, "sums to -1"),
        ({"demands": None, "supply": [1, -1]}, "needs 3 columns"),
        ({"nodes": ["a", "b", "c", "a"]}, "'a' twice"),
        ({"capacity": [1, 2], "bundle": ["x", "x"]}, "one bundle"),
        ({"commodity_cost": np.ones((2, 2))}, "commodities by arcs"),
        ({"commodity_capacity": {(0, 2): 1}}, "commodities by arcs"),
        ({"commodity_minimum": 2, "commodity_capacity": 1}, "above the commodity's capacity"),
        ({"coordinates": [[0, 0]]}, "coordinates has shape"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        flow.Network(**GOOD | change)


def test_own_costs_as_dense_sparse_or_dict():
    stored = sp.csr_array(([0.0], ([1], [0])), shape=(2, 2))
    for own in ([[3, 2], [0, 2]], stored, {(1, 0): 0}):
        network = flow.Network([0, 0], [1, 1], [3, 2], 9, [(0, 1, 1)] * 2, commodity_cost=own)
        assert flow.solve(network).flows.toarray() == pytest.approx(np.array([[0, 1], [1, 0]]))


def test_demands_as_an_array_or_a_dict():
    for demands in (np.array([[0, 2, 1.5]]), {(0, 2): 1.5}):
        network = flow.Network(np.array([0, 1]), np.array([1, 2]), demands=demands)
        assert network.supply.toarray().tolist() == [[1.5, 0, -1.5]]


def test_networkx_graphs():
    nx = pytest.importorskip("networkx")
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([((0, 0), {"demand": -5}), ((0, 1), {"demand": 5})])
    graph.add_edges_from([((0, 0), (0, 1), {"weight": w, "capacity": 3}) for w in (1, 4)])
    expected = nx.min_cost_flow_cost(graph)
    assert flow.solve(flow.from_networkx(graph)).objective == pytest.approx(expected)
    line = nx.Graph([("a", "b", {"capacity": 3})])
    both_ways = flow.from_networkx(line, [("a", "b", 2), ("b", "a", 2)])
    assert flow.solve(both_ways, "max-flow").objective == pytest.approx(3)
    detour = nx.DiGraph([(0, 2, {"cost": 1}), (0, 1, {"cost": 3, "minimum": 1}), (1, 2)])
    assert flow.solve(flow.from_networkx(detour, [(0, 2, 2)])).objective == pytest.approx(4)
    with pytest.raises(InputError, match="no edge has the attribute 'toll'"):
        flow.from_networkx(line, [], cost="toll")


def test_generated_networks_are_seeded_feasible_and_congested():
    network, same, other = (flow.generate(30, 150, 9, terminals=6, seed=s) for s in (1, 1, 2))
    assert (network.terms.cost == same.terms.cost).all()
    assert (network.capacity != other.capacity).any()
    result = flow.solve(network)
    assert result.status == "optimal"
    assert len(result.bottlenecks()) > 10


@pytest.mark.parametrize("objective", ["min-cost", "max-flow", "max-concurrent"])
@pytest.mark.parametrize("merge", [True, False])
def test_the_lp_survives_a_file_and_has_the_optimum(objective, merge, tmp_path):
    case = random_case(7, ["quadratic"])
    sparseqp.write(flow.build_lp(case.network(), objective, merge=merge), tmp_path / "lp.mps")
    result = sparseqp.solve(sparseqp.read(tmp_path / "lp.mps"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(case, objective)))


def test_lp_names_merging_and_dropped_arcs():
    tail, head = ["New York", "New York", "b", "c", "d"], ["b", "b", "c", "New York", "b"]
    network = flow.Network(tail, head, 1, 5, [("New York", "b", 1), ("New York", "c", 1)])
    lp = flow.build_lp(network)
    arcs = "New_York->b#1", "New_York->b#2", "b->c"
    assert lp.column_names == tuple(f"flow[from_New_York,{arc}]" for arc in arcs)
    nodes = "node[from_New_York,b]", "node[from_New_York,c]"
    assert lp.row_names == (*nodes, *(f"capacity[{arc}]" for arc in arcs))
    assert flow.build_lp(network, merge=False).n == 5


def test_a_circulation_needs_no_demands():
    cycle = [1, 2, 3], [2, 3, 1]
    assert flow.solve(flow.Network(*cycle, [-2, -1, 1], [3, 4, 5], [])).objective == pytest.approx(
        -6
    )
    assert flow.solve(flow.Network(*cycle, -1, None, [])).status == "unbounded"
    assert flow.solve(flow.Network(*cycle, 1, 5, [], minimum=[2, 0, 0])).objective == pytest.approx(
        6
    )
    assert flow.Network(*cycle, 1, 5, []).n_commodities == 0


def test_only_dense_integers_are_their_own_positions():
    far = flow.Network([9000001, 5], [5, 9500000], 1, 5, [(9000001, 9500000, 3)])
    assert (far.nodes, flow.solve(far).objective) == ((9000001, 5, 9500000), pytest.approx(6))
    assert flow.Network([7], [900], demands=[]).nodes == tuple(range(901))
    assert flow.solve(flow.Network([1], [10**6], demands=[(1, 7, 1)])).unreachable == [0]
    by_position = sp.csr_array(([1, -1], ([0, 0], [1, 20_000])))
    assert flow.Network([1], [20_000], supply=by_position).destination.tolist() == [20_000]


def test_tables_are_read_by_their_headings():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"Destination": ["B"], "origin": ["A"], "amount": [2]})
    for demands in (
        frame,
        frame.rename(columns={"amount": "tonnes"}),
        frame.assign(commodity="coal"),
        frame.set_index(["Destination", "origin"]),
        frame.set_index(["Destination", "origin"])["amount"],
        frame.to_records(index=False),
        frame.to_dict("records"),
        frame.to_dict("list"),
        frame.itertuples(index=False),
        pd.DataFrame([["A", "B", 2]]),
        pd.Series({("A", "B"): 2}),
        pd.DataFrame([[2, 0], [0, 0]], index=["A", "B"], columns=["B", "A"]),
    ):
        network = flow.Network(["A", "B"], ["B", "A"], [1, 9], 10, demands)
        assert network.supply.toarray().tolist() == [[2, -2]]
    with pytest.warns(UserWarning, match="'p' as the origin, 'q' as the destination"):
        flow.Network(["A"], ["B"], demands=frame.set_axis([*"pqr"], axis=1))
    with pytest.raises(InputError, match="no column 'amount'"):
        flow.Network(["A"], ["B"], demands=frame.drop(columns="amount"))


def test_a_matrix_of_three_columns_is_no_list():
    pd = pytest.importorskip("pandas")
    trips = [[0, 0, 2], [0, 0, 1], [0, 0, 0]]
    square = pd.DataFrame(trips, index=[1, 2, 3], columns=[*"123"])  # as read_csv gives it
    for matrix in (square, square[:2], square[:2].rename(columns=int)):
        network = flow.Network([1, 2], [2, 3], demands=matrix)
        assert network.supply.toarray().tolist() == [[0, 2, 0, -2], [0, 0, 1, -1]]
    with pytest.warns(UserWarning, match="taken in order"):
        flow.Network([1, 2], [2, 3], demands=square.reset_index(drop=True))


def test_labels_of_supplies_are_not_overruled():
    pd = pytest.importorskip("pandas")
    network = flow.Network([*"AB"], [*"BC"], supply=pd.Series({"C": -1, "A": 1}))
    assert network.supply.toarray().tolist() == [[1, 0, -1]]
    with pytest.raises(InputError, match="'b' is no node"):
        flow.Network([*"AB"], [*"BC"], supply=pd.Series({"C": -1, "A": 1, "b": 0}))


@pytest.mark.parametrize("gap", [None, np.nan])
def test_a_gap_is_no_node(gap):
    with pytest.raises(InputError, match=r"tail\[1\] is .*, but must name a node"):
        flow.Network(["EU", gap], [gap, "SA"], demands=[("EU", "SA", 1)])


def test_frames_of_arcs_supplies_and_coordinates():
    pd = pytest.importorskip("pandas")
    arcs = pd.DataFrame({"cap": [5, None], "to": [*"BA"], "from": [*"AB"], "cost": [1, 9]})
    network = flow.Network(
        arcs,
        supply=pd.DataFrame({"B": [-2], "A": [2]}),
        coordinates=pd.DataFrame([[1, 1], [0, 0]], index=[*"BA"]),
    )
    assert (network.capacity.tolist(), network.coordinates[0].tolist()) == ([5, np.inf], [0, 0])
    assert flow.solve(network).objective == pytest.approx(2)
    changed = flow.Network(arcs, cost=0, capacity=7, demands=[])
    assert (changed.cost.tolist(), changed.capacity.tolist()) == ([0, 0], [7, 7])
    with pytest.warns(UserWarning, match="ignored columns of the table of arcs: owner"):
        flow.Network(arcs.assign(owner="x"), demands=[])
    with pytest.raises(InputError, match=r"'directed' needs flow\.read"):
        flow.Network(arcs.assign(directed=False), demands=[])
