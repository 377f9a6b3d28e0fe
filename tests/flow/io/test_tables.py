"""Tables: the columns that change the model, matrices, GMNS, workbooks and data frames."""

import re

import numpy as np
import pytest

from sparseqp import InputError, flow
from tests.flow.io.test_cases import optimum
from tests.flow.io.test_formats import FILES, write

TRIANGLE = "from,to,cost,capacity\nA,C,1,4\nA,B,1,10\nB,C,1,10\n"
TRIP = "origin,destination,amount\nA,C,6\n"


def tables(folder, arcs=TRIANGLE, demands=TRIP, nodes=None):
    files = {"arcs.csv": arcs, "demands.csv": demands} | ({"nodes.csv": nodes} if nodes else {})
    return write(folder, files)


def with_column(heading, *cells):
    rows = zip(TRIANGLE.split(), (heading, *cells), strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


@pytest.mark.parametrize("heading", ["Min", "lower bound", "min_flow", "LB", "Minimum (t)"])
def test_a_minimum_is_on_the_sum_of_all_commodities(heading, tmp_path):
    demands = "from,to,amount\nA,C,3\nA,C,3\n"
    assert optimum(tables(tmp_path, with_column(heading, "", 5, 0), demands)) == 11


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("one way", ["yes", "No", "0"]),
        ("Two-way", ["", "TRUE", "y"]),
        ("direction", ["forward", "both", "two-way"]),
        ("dir", ["1", "-1", "0"]),
    ],
)
def test_directions(heading, cells, tmp_path):
    assert optimum(tables(tmp_path, with_column(heading, *cells), "o,d,trips\nC,A,6\n")) == 12


def test_the_link_model_of_a_table(tmp_path):
    path = tables(tmp_path, "from,to,capacity\nA,C,7\n", TRIP + "C,A,6\n")
    for model, carried in [(None, 6), ("undirected", 7), ("bidirected", 12)]:
        result = flow.solve(flow.read(path, link_model=model), "max-flow")
        assert result.objective == pytest.approx(carried)


def test_arcs_of_one_commodity_may_share_a_capacity(tmp_path):
    arcs = "product,from,to,cost,cap,bundle\ncoal,A,C,1,5,x\nore,A,C,2,5,x\nall,A,C,9,,\n"
    demands = "product,from,to,amount\ncoal,A,C,1\nore,A,C,4\ncoal,A,C,2\n"
    assert optimum(tables(tmp_path, arcs, demands)) == 3 + 2 * 2 + 2 * 9
    with pytest.warns(UserWarning, match="arcs for oil, but no demands"):
        flow.read(tables(tmp_path, arcs.replace("ore", "oil"), demands))
    with pytest.raises(InputError, match="line 3: 'commodity' is Ore, but the demands spell it"):
        flow.read(tables(tmp_path, arcs.replace("ore", "Ore"), demands))


def test_a_column_prices_added_capacity(tmp_path):
    assert optimum(tables(tmp_path, with_column("expansion cost", 0.25, "", ""))) == 6.5


def test_every_ignored_column_is_listed(tmp_path):
    arcs = "from,to,weight,cost,capacity,direction,name,owner,\nA,C,1,1,9,north,,x,y\n"
    demands = "origin,destination,amount,node,due\nA,C,6,A,May\n"
    nodes = "node,x,capacity\nA,0,1\nC,1,1\nTotal,,2\n"
    network = flow.read(tables(tmp_path, arcs, demands, nodes))
    assert network.nodes == ("A", "C")
    assert set(network.note.split("; ")) == {
        "ignored columns of arcs.csv: weight, direction, name, owner",
        "ignored 1 column of arcs.csv without a heading",
        "ignored columns of demands.csv: node, due",
        "ignored columns of nodes.csv: x, capacity",
        "skipped the totals of nodes.csv",
    }


def test_rows_that_are_repeated_or_left_out(tmp_path):
    arcs = "id,from,to,weight,cap\n,-,-,EUR/m3,m3\n# 1,A,C,1,9\n2,A,C,€ 2,1 000\n2,A,C,2,1000\n"
    network = flow.read(tables(tmp_path, arcs, TRIP + "A,C,1\n"))
    assert (network.capacity.tolist(), network.amount.tolist()) == ([1000, 1000], [6, 1])
    assert set(network.note.split("; ")) == {
        "skipped the rows of arcs.csv that start with '# '",
        "read 1 repeated row of arcs.csv as an arc of its own",
        "read 1 repeated row of demands.csv as further demand",
        "the column 'weight' is the cost",
    }


def test_totals_that_pass_for_an_arc(tmp_path):
    with pytest.warns(UserWarning, match="Total is read as a node"):
        flow.read(tables(tmp_path, TRIANGLE + "Total,Total,3,24\n"))


def test_columns_names_any_heading(tmp_path):
    arcs = "Von;Nach;Preis (Tag);Preis (Nacht);cost;min\nA;C;1;2;3;45\n"
    path = tables(tmp_path, arcs, "origin;destination;Menge\nA;C;6\n")
    columns = {"from": "von", "Nach": "to", "cost": "Preis (Nacht)", "amount": "Menge"}
    columns |= {"capacity": None, "minimum": None}
    assert optimum(path, columns=columns) == 12
    for change, message in [
        ({"cost": "Prize"}, "no table has a column 'Prize'"),
        ({"price": "Preis"}, "a key of columns"),
        ({"cost": "Preis"}, "could be the column 'cost'"),
    ]:
        with pytest.raises(InputError, match=message):
            flow.read(path, columns=columns | change)


@pytest.mark.parametrize("sink", ["(6)", "6.0-"])
def test_supplies_as_accountants_write_them(sink, tmp_path):
    assert optimum(tables(tmp_path, demands=f"node,supply\n,t\nA,6\nC,{sink}\n")) == 8


def test_supply_and_demand_side_by_side(tmp_path):
    path = tables(tmp_path, demands="node,supply,demand\nA,9,\nC,,6\n")
    assert optimum(path, supply_at_most=True) == 8
    with pytest.raises(InputError, match="no node has a demand"):
        flow.read(tables(tmp_path, demands="node,supply\nA,9\nC,6\n"), supply_at_most=True)


@pytest.mark.parametrize(
    "matrix",
    [
        ",C,B\nA,6,1\nB,2,-\n",
        "Trips 2024;;;;\nfrom/to;A;B;C;Total\nA;;1,0;6,0;7\nB;0;0;2;2\nTotal;0;1;8;9\n",
        "to\\from,A,B\nB,1,0\nC,6,2\n",
        "```\norigin,B,C,Remarks\n,t,t,\nA,\uff11,6,due in 2 days\nB,0,2,\n```\n",
        '"B" "C"\n"A" 1 6\n"B" 0 2\n',
    ],
)
def test_matrices(matrix, tmp_path):
    assert optimum(tables(tmp_path, demands=matrix)) == 11


@pytest.mark.parametrize(
    ("arcs", "demands", "message"),
    [
        (TRIANGLE, ",A,B,X\nA,0,1,6\n", "line 1: the matrix has a column 'X'"),
        (TRIANGLE, ",B,C\nA,1,6\nA,0,2\n", "line 3: the matrix has a row 'A', which is there"),
        (TRIANGLE, ",b,c\nA,1,6\n", "a column 'b', which is not a node; is it 'B'?"),
        (TRIANGLE, "product,node,supply\nore,A,1\n,C,-1\n", "line 3: 'commodity' is empty"),
        (TRIANGLE, ",B,C\nA,1\n", "line 2: this row of the matrix is not as long"),
        (TRIANGLE, ",B,C\nA,1,-6\n", "line 2: 'amount' is -6"),
        ("from,to\n1,2\n2,3\n", "1,2,3\n2,3,1\n", "found no header row"),
        ("from,to\n1,2\n2,3\n", ",Von,Nach,Menge\n0,1,3,2\n1,2,3,4\n", "found no header row"),
        ("from,to\n1,2\n2,3\n", "0,1,2\n1,3,5\n", "found no header row"),
        (TRIANGLE.replace(",4", ",10 20"), TRIP, "line 2: the capacity is '10 20'"),
        (TRIANGLE.replace(",4", ",4$50"), TRIP, "line 2: the capacity is '4$50'"),
        (with_column("direction", "both", "AB", "AB"), TRIP, "line 3: 'direction' is AB"),
        ("from,to,fft,capacity,a,b\nA,C,1,9,0.15,4\n", TRIP, "there is no column 'beta'"),
        (with_column("directed", 1, "maybe", 1), TRIP, "line 3: 'directed' is maybe"),
        (with_column("minimum", 5, 0, 0), TRIP, "line 2: 'minimum' is 5, but that is above"),
        (with_column("min,directed", "1,no", "0,no", "0,no"), TRIP, "the link is two-way"),
        (with_column("commodity", "coal", "", ""), TRIP, "do not each name their commodity"),
        (TRIANGLE.replace("B,C", "#N/A,C"), TRIP, "line 4: 'from' is #N/A"),
        (TRIANGLE.replace(",4", ",-2"), TRIP, "line 2: 'capacity' is -2"),
    ],
)
def test_errors_name_the_place(arcs, demands, message, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)):
        flow.read(tables(tmp_path, arcs, demands))


def test_gmns(tmp_path):
    write(tmp_path, FILES["gmns"])
    network = flow.read(tmp_path)
    assert network.arc_names == ("7", "8", "9", "9_back")
    assert network.capacity.tolist() == [2, 5, 5, 5]
    assert network.cost == pytest.approx([1, 1.5, 1, 1])
    assert (len(network.bundle_capacity), network.is_zone.tolist()) == (4, [True, False, False])
    assert "ignored columns of link.csv: name, dir_flag" in network.note
    assert flow.read(tmp_path, toll_factor=0.5).cost[0] == pytest.approx(3)
    assert flow.solve(network, "equilibrium").status == "optimal"


def test_a_gmns_zone_of_several_nodes(tmp_path):
    path = write(tmp_path, FILES["gmns"], "2,1,1,,", "2,1,1,,20")
    assert optimum(path) == 2 * 1 + 1 * 1.5
    assert flow.read(path).nodes[-1] == "zone 20"
    with pytest.raises(InputError, match="'destination' is 3, but there is no such zone"):
        flow.read(write(tmp_path, FILES["gmns"], "10,20,3", "10,3,3"))


@pytest.mark.parametrize(
    "trips",
    ["from,to,trips\n10,20,3", "from,to,trips\n1,3,3", ",20\n10,3", "o_node_id,to,flow\n1,3,3"],
)
def test_gmns_trips_between_zones_or_nodes(trips, tmp_path):
    assert (
        optimum(write(tmp_path, FILES["gmns"] | {"demand.csv": trips}, ",1,3,", ",1.0,3,")) == 4.5
    )


@pytest.mark.parametrize("link", ["from_node_id,to_node_id,length", "from,to,free flow time"])
def test_trips_between_nodes_pass_no_centroid(link, tmp_path):
    nodes = "node_id,node_type\nA,\nB,centroid\nC,\n"
    assert optimum(tables(tmp_path, f"{link}\nA,B,1\nB,C,1\nA,C,9\n", TRIP, nodes)) == 54


# With 11 trips, roads that take 4 + load and 6 + load / 2 both take 9.
ROADS = "A,C,4,2,0.5,1\nA,C,6,3,0.25,1\n"


def times(network):
    return pytest.approx(flow.solve(network, "equilibrium", eps_rel=1e-10).arc_time.tolist())


@pytest.mark.parametrize(
    "headings",
    ["Free-flow time (min),capacity,B,Power", "t0,cap,alpha,beta", "cost,capacity,BPR alpha,beta"],
)
def test_a_table_of_roads_has_delay_curves(headings, tmp_path):
    path = tables(tmp_path, f"from,to,{headings}\n{ROADS}", TRIP.replace("6", "11"))
    assert times(flow.read(path)) == [9, 9]
    frame, trips = pytest.importorskip("pandas").read_csv(path), [("A", "C", 11)]
    assert times(flow.read(frame, trips)) == [9, 9]
    assert times(flow.Network(frame, demands=trips)) == [9, 9]


def test_the_defaults_and_options_of_roads(tmp_path):
    arcs = "from,to,Minutes,cost,capacity,lanes,toll,two way\nA,C,10,99,3,2,4,yes\n"
    path = tables(tmp_path, arcs, TRIP + "C,A,3\n")
    with pytest.raises(InputError, match="--columns time=HEADING"):
        flow.solve(flow.read(path), "equilibrium")
    network = flow.read(path, columns={"time": "Minutes"}, toll_factor=0.5)
    assert times(network) == [12 + 1.5 * 2**4, 12 + 1.5]
    for remark in ("alpha is 0.15", "beta is 4", "ignored columns of arcs.csv: cost, lanes"):
        assert remark in network.note
    assert flow.read(tables(tmp_path, arcs.replace("Minutes", "fft"))).delay is None


ARC_ROWS = [["from", "to", "cost", "capacity"], [1, 3, 1, 2], [1, 2.0, 1.5, 5], [2, 3, 1, 5]]
DEMAND_ROWS = [["origin", "destination", "amount"], ["1", 3, 3]]


def workbook(path, sheets, change=None):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[1])
    book.save(path)
    return path


@pytest.mark.parametrize("titles", [("Links", "OD matrix"), ("Tabelle1", "Tabelle2")])
def test_one_workbook_holds_all_tables(titles, tmp_path):
    sheets = {"Read me": [["Hello"]], titles[1]: DEMAND_ROWS, titles[0]: [["Plan"], [], *ARC_ROWS]}
    path = workbook(tmp_path / "plan.xlsx", sheets | {"Nodes": [["id"], [3], [2], [1]]})
    assert (optimum(path), optimum(tmp_path, decimal=",")) == (4.5, 4.5)
    network = flow.read(path)
    assert (network.nodes, network.note) == ((*"321",), "ignored sheets of plan.xlsx: Read me")
    with pytest.raises(InputError, match="found no sheets of demands"):
        flow.read(workbook(path, {"arcs": ARC_ROWS}))


def test_a_workbook_with_units_and_two_sheets_of_arcs(tmp_path):
    rows = [ARC_ROWS[0], [None, None, "EUR", "t"], *ARC_ROWS[1:]]
    sheets = {"Links": rows, "Roads 2030": ARC_ROWS, "Trips": DEMAND_ROWS}
    path = workbook(tmp_path / "plan.xlsx", sheets, lambda sheet: sheet.merge_cells("A1:A2"))
    with pytest.warns(UserWarning, match="the arcs are those of Links, not of Roads 2030"):
        assert optimum(path) == 4.5


def test_tables_that_disagree_on_the_decimal_mark(tmp_path):
    path = tables(tmp_path, "from\tto\tcap\nA\tC\t1.200\n", "from\tto\ttrips\nA\tC\t2,5\n")
    with pytest.warns(UserWarning, match=r"1\.200 in arcs\.csv is read as decimals"):
        flow.read(path)
    assert flow.read(path, decimal=",").capacity.tolist() == [1200]


def test_cells_that_only_seem_empty(tmp_path):
    sheets, path = {"arcs": ARC_ROWS, "demands": DEMAND_ROWS}, tmp_path / "plan.xlsx"
    merged = workbook(path, sheets, lambda sheet: sheet.merge_cells("D3:D4"))
    assert flow.read(merged).capacity.tolist() == [2, 5, 5]
    with pytest.raises(InputError, match=r"sheet arcs, row 4: the capacity is '=formula_without"):
        flow.read(workbook(path, sheets, lambda sheet: sheet.cell(4, 4, "=D3")))


def test_data_frames(tmp_path):
    pd = pytest.importorskip("pandas")
    arcs = pd.DataFrame({"directed": False, "to": [1, 2], "from": [2, 3], "cap": [5, np.nan]})
    for demands in (
        pd.DataFrame({"destination": [3], "origin": [1], "amount": [2.5]}),
        pd.DataFrame([[0, 2.5], [0, 0]], index=[1, 3], columns=[1, 3]),
        pd.DataFrame([[0, 2.5], [0, 0]], index=[1, 3], columns=["1", "3"]),
        pd.DataFrame([[0, 2.5]], index=[1], columns=[2, 3]),
        pd.DataFrame([(1, 3, 2.5)]),
        [(1, 3, 2.5)],
    ):
        network = flow.read(arcs.assign(Preis=1.25), demands, columns={"cost": "Preis"})
        assert (network.nodes, network.capacity[-1]) == ((2, 1, 3), np.inf)
        assert flow.solve(network).objective == pytest.approx(6.25)
    assert optimum(tables(tmp_path), pd.DataFrame({"to": ["C"], "from": "A", "trips": 1})) == 1
    with pytest.raises(InputError, match="the frame of arcs, row 2: 'capacity' is -7"):
        flow.read(arcs.assign(cap=[1, -7]), demands)


@pytest.mark.parametrize("heading", ["capacity ('000 t)", "capacity\n,,EUR,'000 t"])
def test_units_that_differ_are_pointed_out(tmp_path, heading):
    (tmp_path / "a_arcs.csv").write_text(f"from,to,cost,{heading}\nA,B,1,5\n")
    (tmp_path / "a_demands.csv").write_text("from,to,amount [t]\nA,B,4\n")
    with pytest.warns(UserWarning, match="not converted: capacity in '000 t; amount in t"):
        flow.read(tmp_path / "a")
    (tmp_path / "a_demands.csv").write_text("from,to,amount [000 T]\nA,B,4\n")
    assert "units" not in flow.read(tmp_path / "a").note
