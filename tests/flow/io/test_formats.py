"""One small network in each format, and what is wrong with damaged copies."""

import gzip
import re

import numpy as np
import pytest

from sparseqp import InputError, flow


def xml_link(name, ends, capacity, cost, modules):
    offered = "".join(
        f"<addModule><capacity>{size}</capacity><cost>{price}</cost></addModule>"
        for size, price in modules
    )
    return (
        f'<link id="{name}"><source>{ends[0]}</source><target>{ends[1]}</target>\n'
        f"<preInstalledModule><capacity>{capacity}</capacity><cost>0</cost></preInstalledModule>\n"
        f"<routingCost>{cost}</routingCost><additionalModules>{offered}</additionalModules></link>\n"
    )


# 3 units from node 1 to node 3: two directly at a cost of 1, and one through node 2 at 1.5 + 1.
FILES = {
    "planar": {"net": "3\n3\n1\n1 3 1 2\n1 2 1.5 5\n2 3 1 5\n1 3 3\n"},
    "canad": {
        "n.dow": "MULTIGEN.DAT:\n3 3 1\n1 3 1 2 9 1 1\n1 2 1.5 5 9 1 2\n2 3 1 5 9 1 3\n1 3 3\n"
    },
    "dimacs": {
        "n.min": "c hello\np min 3 3\nn 1 3\nn 3 -3\na 1 3 0 2 1\na 1 2 0 5 1.5\na 2 3 0 5 1\n"
    },
    "tntp": {
        "n_net.tntp": "<NUMBER OF NODES> 3\n<FIRST THRU NODE> 2\n<NUMBER OF LINKS> 3\n"
        "<END OF METADATA>\n~ from to ;\n1 3 2 9 1 0.15 ;\n1 2 5 9 1.5 0.15 ;\n2 3 5 9 1 0.15;\n",
        "n_trips.tntp": "<TOTAL OD FLOW> 7\n<END OF METADATA>\nOrigin 1\n1 : 4; 2 : 0;\n3:3;\n",
        "n_node.tntp": "Node X Y ;\n1 0 0 ;\n2 1 1 ;\n3 2 0 ;\n",
    },
    "mnetgen": {
        "n.nod": "1\n3\n3\n1\n",
        "n.arc": "1 1 3 -1 1 2 0\n2 1 2 1 1.5 -1 1\n3 2 3 1 1 -1 1\n",
        "n.sup": "1 1 3\n3 -1 -3\n",
        "n.mut": "1 5\n",
    },
    "sndlib": {
        "n.txt": "?SNDlib native format; type: network\n# hello\nMETA (\n unit = MBIT\n)\n"
        "NODES (\n A ( 0 0 )\n B ( 0 1 )\n C ( 0 3 )\n)\n"
        "LINKS (\n L1 ( C A ) 2 0 1 0 ( 4 8 10 30 )\n"
        " L2 ( A B ) 5 0 1.5 0 ( )\n L3 ( B C ) 5 0 1 0 ( 1 7 )\n)\n"
        "DEMANDS (\n D1 ( A C ) 1 3 UNLIMITED\n)\nADMISSIBLE_PATHS (\n)\n"
    },
    "sndlib-xml": {
        "n.xml": '<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network">\n'
        '<networkStructure><nodes coordinatesType="geographical">\n'
        + "".join(
            f'<node id="{name}"><coordinates><x>0</x><y>{y}</y></coordinates></node>\n'
            for name, y in zip("ABC", "013", strict=True)
        )
        + "</nodes><links>\n"
        + xml_link("L1", "CA", 2, 1, [(4, 8), (10, 30)])
        + xml_link("L2", "AB", 5, 1.5, [])
        + xml_link("L3", "BC", 5, 1, [(1, 7)])
        + '</links></networkStructure><demands>\n<demand id="D1"><source>A</source>'
        "<target>C</target><demandValue> 3 </demandValue></demand>\n</demands></network>\n"
    },
    "gmns": {
        "link.csv": "link_id,name,from_node_id,to_node_id,directed,dir_flag,length,free_speed,"
        "capacity,lanes,toll\n7,High St,1,3,true,-1,1000,60,1,2,4\n8,,1,2,true,1,750,30,5,,\n"
        "9,,3,2,false,0,500,30,5,1,0\n",
        "demand.csv": "o_zone_id,d_zone_id,volume\n10,20,3\n",
        "node.csv": "node_id,x_coord,y_coord,node_type,zone_id\n"
        "1,0,0,centroid,10.0\n2,1,1,,\n3,2,0,,20.0\n",
        "config.csv": "dataset_name,long_length,speed\nn,meter,kph\n",
    },
    "csv": {
        "n_arcs.csv": "from,to,cost,capacity\n1,3,1,2\n1,2,1.5,5\n2,3,1,\n",
        "n_demands.csv": "origin,destination,amount\n1,3,3\n",
    },
}


def write(folder, files, old="", new=""):
    assert any(old in text for text in files.values())
    for name, text in files.items():
        (folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")
    return folder / next(iter(files))


@pytest.mark.parametrize("format", FILES)
def test_any_file_leads_to_the_network(format, tmp_path):
    write(tmp_path, FILES[format])
    for name in FILES[format].keys() - {"config.csv"}:
        network = flow.read(tmp_path / name)
        assert {path.name for path in network.files} == set(FILES[format])
    assert flow.solve(network).objective == pytest.approx(4.5)


@pytest.mark.parametrize("format", ["canad", "dimacs", "planar", "sndlib", "sndlib-xml"])
def test_the_contents_tell_the_format_even_compressed(format, tmp_path):
    (text,) = FILES[format].values()
    (tmp_path / "data.gz").write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
    assert flow.read(tmp_path / "data.gz").amount.tolist() == [3]


@pytest.mark.parametrize("format", ["tntp", "mnetgen", "csv"])
def test_a_folder_a_stem_and_a_missing_companion(format, tmp_path):
    first = write(tmp_path, FILES[format])
    assert flow.read(tmp_path).name == flow.read(tmp_path / "n").name == "n"
    second = list(FILES[format])[1]
    (tmp_path / second).rename(tmp_path / "other")
    with pytest.raises(InputError, match=f"needs {second}"):
        flow.read(first)
    if format != "mnetgen":
        assert flow.read(first, tmp_path / "other").amount.tolist() == [3]


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("planar", "3\n3\n1", "3\n4\n1", "net, line 2: the header says 4 arcs, but the file has 3"),
        ("planar", "1 3 3\n", "", "line 3: the header says 1 demands"),
        ("planar", "1 3 3\n", "1 4 3\n", "line 7: 'destination' is 4, but the nodes are numbered"),
        ("planar", "1 3 3\n", "1 3 -3\n", "line 7: 'amount' is -3"),
        ("planar", "1.5 5", "1.5", "line 5: expected 'from to cost capacity'"),
        ("planar", "1.5", "nan", "line 5: the cost is 'nan'"),
        ("planar", "3\n3", "99999999999\n3", "cannot be the number of nodes"),
        ("canad", "1 2 1.5", "0 2 1.5", "line 4: 'from' is 0"),
        ("dimacs", "p min", "p sp", "line 2: this is a DIMACS 'p sp' problem"),
        ("dimacs", "n 3 -3", "n 3 -2", "sum to 1"),
        ("dimacs", "n 3 -3", "n 1 -3", "line 4: 'node' is 1, but an earlier line"),
        ("dimacs", "0 2 1", "3 2 1", "line 5: 'lower' is 3"),
        ("tntp", "LINKS> 3", "LINKS> 2", "n_net.tntp, line 3: the header says 2 links"),
        ("tntp", "3:3;", "", "n_trips.tntp, line 1: the header says 7 trips"),
        ("tntp", "3:3;", "3 3;", "n_trips.tntp, line 5: expected 'destination : trips;'"),
        ("tntp", "Origin 1", "Origin 9", "line 3: 'origin' is 9"),
        ("mnetgen", "3\n1\n", "4\n1\n", "n.nod, line 3: the header says 4 arcs, but n.arc has 3"),
        ("mnetgen", "1 1 3\n", "1 2 3\n", "n.sup, line 1: 'commodity' is 2"),
        ("mnetgen", "3 2 3 1", "1 1 3 1 1 1 0\n3 2 3 1", "line 3: 'arc' is 1, but is also given"),
        ("sndlib", "( A B )", "( A X )", "line 13: 'target' is X, but there is no such node"),
        ("sndlib", "PATHS (\n)", "PATHS (", "line 19: this section is never closed"),
        ("sndlib-xml", "<target>B<", "<target>X<", "line 11: 'target' is X, but there is no such"),
        ("sndlib-xml", "</network>", "", "the XML is cut off or damaged"),
        ("sndlib-xml", " 3 ", "", "line 18: this <demand> needs one <demandValue>"),
        ("gmns", "meter", "league", "config.csv, line 2: 'long_length' is league"),
        ("gmns", "750,30", "750,0", "link.csv, line 3: 'speed' is 0"),
        ("csv", "1,3,3", "1,4,3", "n_demands.csv, line 2: 'destination' is 4, but there is no"),
        ("csv", "1,3,3", "1,3,-3", "line 2: 'amount' is -3"),
        (
            "csv",
            "capacity",
            "capcity",
            "line 1: there is no column 'capacity', but there is capcity",
        ),
        ("csv", "1.5,5", "1,5,5", "line 3: this row has more cells"),
        ("csv", "1.5", '"1,500"', "line 3: 1,500 may be decimals or thousands"),
        ("csv", "1.5,5", '1.5,"5,5"', "line 3: 5,5 does not fit the decimal mark"),
        ("csv", "1.5", "", "line 3: the cost is ''"),
        ("csv", "2,3,1,", "2,,3.5,7", "line 4: 'to' is empty"),
        ("csv", "2,3,1,", "2,3,1", "line 4: this row has fewer cells"),
        ("csv", "1,3,3", "", "line 1: there are no rows"),
        ("tntp", "Origin 1\n1 : 4; 2 : 0;\n3:3;", "", "there are no trips"),
        ("mnetgen", "1 1 3\n3 -1 -3", "", "there are no supplies"),
        ("csv", "amount", "tonnes", "found no header row"),
    ],
)
def test_errors_name_the_place(format, old, new, message, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)):
        flow.read(write(tmp_path, FILES[format], old, new))


@pytest.mark.parametrize(
    "arcs",
    [
        "Routes 2024;;;\n\nCAPACITY (t);Cost [€];To;From\n2.000,0;1;Köln;A\n;;;\n5;1,5 €;B;A\n",
        "sep=;\nfrom;to;cost;capacity\n;;EUR;t\nA;Köln;1;2 000\nA;B;1,500;5\nTotal;;2,5;2005\n",
        'Source\tTarget\tUnit cost\tCap\tRemark\nA\tKöln\t1\t"2,000.0"\t"a\nb"\nA\tB\t1.5\t5\n',
        "from | to | cost | capacity\nA | Köln | 1 | 2e3\n A | B | 1.5 | 5\n",
    ],
)
def test_tables_as_spreadsheets_save_them(arcs, tmp_path):
    (tmp_path / "arcs.csv").write_bytes(arcs.encode("cp1252"))
    (tmp_path / "Demands.csv").write_text("From,To,Demand\nA,Köln,3\n", encoding="utf-8-sig")
    network = flow.read(tmp_path / "arcs.csv")
    assert network.nodes == ("A", "Köln", "B")
    assert (network.cost.tolist(), network.capacity.tolist()) == ([1, 1.5], [2000, 5])


def test_the_decimal_mark_settles_a_doubt(tmp_path):
    path = write(tmp_path, FILES["csv"], "1.5", '"1,500"')
    assert [flow.read(path, decimal=mark).cost[1] for mark in ",."] == [1.5, 1500]


def test_supplies_in_a_table(tmp_path):
    supplies = "commodity,node,supply\ncoal,1,2\ncoal,2,1\ncoal,3,-3\nore,2,4\nore,3,-4\n"
    network = flow.read(write(tmp_path, FILES["csv"] | {"n_demands.csv": supplies}))
    assert network.commodity_names == ("coal", "ore")
    assert flow.solve(network).objective == pytest.approx(7)


def test_sndlib_rules(tmp_path):
    path = write(tmp_path, FILES["sndlib"])
    assert flow.read(path).bundle.tolist() == [0, 0, 1, 1, 2, 2]
    network = flow.read(path, capacity_rule="module", cost_rule="module")
    assert (network.capacity[::2].tolist(), network.cost[::2].tolist()) == ([12, 5, 6], [2, 0, 7])
    assert "largest module" in network.note
    network = flow.read(path, capacity_rule="unlimited", cost_rule="length")
    assert np.isinf(network.capacity).all()
    assert network.cost[::2] == pytest.approx(111.195 * np.array([3, 1, 2]), rel=1e-5)
    with pytest.raises(InputError, match="decimal does not apply"):
        flow.read(path, decimal=",")


@pytest.mark.parametrize(("text", "message"), [("", "empty"), ("Dear all,\n", "not recognised")])
def test_not_a_network(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        flow.read(write(tmp_path, {"file": text}))
