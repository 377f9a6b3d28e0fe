"""Files as planners keep them: each is read as it was meant, or the doubt is said aloud."""

import gzip
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from sparseqp import InputError, flow
from tests.flow.io.test_formats import FILES, write

CASES = Path(__file__).parent / "cases"


def optimum(path, *demands, **options):
    result = flow.solve(flow.read(path, *demands, **options))
    assert result.status == "optimal"
    return pytest.approx(result.objective, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("file", "right", "note"),
    [
        ("lower_arcs.csv", 11, "'minimum' is the least flow"),
        ("percommodity_arcs.csv", 24, "for that commodity alone"),
        ("twoway_arcs.csv", 10, "2 two-way links, both directions share one capacity"),
        ("intrazonal_arcs.csv", 8, "dropped a demand of 50 (89.3% of all)"),
        ("snd_min.xml", 6, "links are undirected, by default"),
        ("sparse_ids_net.tntp", 20, "from 75 to 1001"),
        ("planar_uncapacitated.txt", 10, "-1 is no limit, on 1 link"),
        ("dimacs_uncapacitated.min", 6, "-1 is no limit"),
        ("dimacs_max.max", 4, "maximum flow from 1 to 3"),
        ("gmns_arcs.csv", 5, ""),
        ("matrix_arcs.csv", 11, "rows are the origins"),
        ("book_arcs.xlsx", 8, ""),
    ],
)
def test_right_values(file, right, note):
    if file.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    assert optimum(CASES / file) == right
    said = flow.read(CASES / file).note
    assert note in said if note else not said


def test_names_that_are_spelt_alike(tmp_path):
    with pytest.warns(UserWarning, match="Depot/DEPOT"):
        assert "Depot/DEPOT" in flow.read(CASES / "typo_arcs.csv").note
    for old, new, alike in [("2,3,1,", "02,3,1,", "2/02"), ("2,3,1,", "2,3,1,\nA B,AB,1,", "B/AB")]:
        with pytest.warns(UserWarning, match=alike):
            flow.read(write(tmp_path, FILES["csv"], old, new))
    with pytest.raises(InputError, match=r"'origin' is 1\.0, .* is it '1'\?"):
        flow.read(write(tmp_path, FILES["csv"], "1,3,3", "1.0,3,3"))


def test_a_surplus_needs_its_option(tmp_path):
    with pytest.raises(InputError, match="--supply-at-most"):
        flow.read(CASES / "surplus_arcs.csv")
    assert optimum(CASES / "surplus_arcs.csv", supply_at_most=True) == 10
    for format, old, new in [("dimacs", "n 1 3", "n 1 9"), ("mnetgen", "1 1 3\n", "1 1 9\n")]:
        assert optimum(write(tmp_path, FILES[format], old, new), supply_at_most=True) == 4.5
    with pytest.raises(InputError, match="needs the columns node and supply"):
        flow.read(CASES / "lower_arcs.csv", supply_at_most=True)


def test_link_models():
    path = CASES / "snd_directed.txt"
    result = flow.solve(flow.read(path, link_model="DIRECTED"))
    assert (result.status, result.share) == ("infeasible", pytest.approx(2 / 3))
    assert "links are directed, as asked" in str(result)
    for model, limits in [(None, 2), ("bidirected", 4)]:
        with pytest.warns(UserWarning, match="both directions are listed"):
            assert len(flow.read(path, link_model=model).bundle_capacity) == limits
    with pytest.raises(InputError, match="link_model"):
        flow.read(path, link_model="both")


@pytest.mark.parametrize(
    ("models", "note"),
    [
        ({"models/a.txt": "DIRECTED", "models/b.txt": "DIRECTED"}, "directed, as the model files"),
        ({"models/n--D.txt": "BIDIRECTED", "models/m--D.txt": "DIRECTED"}, "are bidirected, as"),
        ({"n--D.xml": "DIRECTED"}, "are directed, as the model files"),
        ({"models/a": "DIRECTED", "models/b": "UNDIRECTED"}, "undirected, though the model files"),
    ],
)
def test_the_model_files_give_the_link_model(models, note, tmp_path):
    (tmp_path / "models").mkdir()
    for name, model in models.items():
        text = f"<linkModel>{model}</linkModel>" if "xml" in name else f" LINK_MODEL = {model}\n"
        (tmp_path / name).write_text(f"# LINK_MODEL = UNDIRECTED\n{text}")
    assert note in flow.read(write(tmp_path, FILES["sndlib"])).note


def test_links_without_capacity_are_named_with_their_remedy():
    path = CASES / "snd_mostly_empty.txt"
    result = flow.solve(flow.read(path))
    assert result.status == "infeasible"
    assert "B<->C (L2) (to open them, give --capacity-rule module" in str(result)
    assert (optimum(path, capacity_rule="module"), optimum(path, open_links=True)) == (10, 10)


@pytest.mark.parametrize(("model", "added"), [("undirected", 8), ("bidirected", 5)])
def test_modules_price_added_capacity(model, added, tmp_path):
    text = (CASES / "snd_mostly_empty.txt").read_text()
    path = write(tmp_path, {"n.txt": text}, " D1", " D0 ( C A ) 1 3 UNLIMITED\n D1")
    result = flow.solve(flow.read(path, capacity_rule="expand", link_model=model))
    assert (result.status, result.objective) == ("optimal", pytest.approx(16 + added / 8))
    assert result.additions()[0].name == "B<->C (L2)"
    assert result.added_capacity == pytest.approx([0, 0, added, added], abs=1e-3)


def test_xml_holds_what_the_native_format_does(tmp_path):
    xml = flow.read(write(tmp_path, FILES["sndlib-xml"]), capacity_rule="module")
    native = flow.read(write(tmp_path, FILES["sndlib"]), capacity_rule="module")
    assert (xml.nodes, xml.arc_names, xml.note) == (native.nodes, native.arc_names, native.note)
    for name in ("tail", "head", "cost", "capacity", "coordinates", "amount"):
        assert getattr(xml, name).tolist() == getattr(native, name).tolist()


def test_tntp_links_that_are_closed(tmp_path):
    path = write(tmp_path, FILES["tntp"], "1 3 2 9 1 ", "1 3 2 9 inf ")
    with pytest.warns(UserWarning, match="1 link with an infinite or empty free flow time"):
        assert (optimum(path), optimum(path, open_links=True)) == (7.5, 2.5)
    assert "dropped a demand of 4" in flow.read(write(tmp_path, FILES["tntp"])).note


def test_tntp_says_what_it_leaves_out(tmp_path):
    files = FILES["tntp"] | {"n_node.tntp": "1 0 0\n"}
    with pytest.warns(UserWarning, match="fields may be missing from 2 links, first on line 7"):
        note = flow.read(write(tmp_path, files, "9 1 0.15 ;", "9 1 0.15 4 60 2.5 ;")).note
    assert "ignored the tolls of 1 link" in note
    assert "places only 1 of the nodes" in note


def test_tntp_fields_do_not_shift(tmp_path):
    with pytest.warns(UserWarning, match="1 link with an infinite or empty"):
        assert optimum(write(tmp_path, FILES["tntp"], "1 3 2 9 1 ", "\t1\t3\t2\t9\t\t")) == 7.5
    for old, new, message in [
        ("1 3 2 9 1 ", "1\t3\t\t9\t1\t", "line 6: the capacity is ''"),
        ("from to", "from to length capacity free_flow_time", "line 5: the fields of TNTP links"),
    ]:
        with pytest.raises(InputError, match=message):
            flow.read(write(tmp_path, FILES["tntp"], old, new))


def test_a_routing_unit_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="routing units are not 1"):
        flow.read(write(tmp_path, FILES["sndlib"], ") 1 3 UNLIMITED", ") 155 3 UNLIMITED"))


def test_tntp_ids_that_are_not_nodes(tmp_path):
    files = {p.name: p.read_text() for p in sorted(CASES.glob("sparse_ids*"))}
    with pytest.raises(InputError, match="line 5: 'destination' is 7, but no link"):
        flow.read(write(tmp_path, files, "1001 :", "7 :"))
    with pytest.raises(InputError, match="numbered from 1 to 3"):
        flow.read(write(tmp_path, FILES["tntp"], "2 3 5", "2 33 5"))
    zoned = flow.read(write(tmp_path, files, "<END", "<FIRST THRU NODE> 76\n<END"))
    assert (zoned.nodes, zoned.is_zone.tolist()) == ((75, 1000, 1001), [True, False, False])


def test_munich(public_data):
    if not (path := public_data / "tntp" / "munich_net.tntp").exists():
        pytest.skip("the Munich network is not there")
    with pytest.warns(UserWarning, match="98 links"):
        network = flow.read(path, open_links=True)
    assert (network.n_nodes, network.n_arcs) == (742, 1872)


def test_a_maximum_flow_has_its_cut_and_no_demand(tmp_path):
    result = flow.solve(flow.read(CASES / "dimacs_max.max"))
    assert (result.goal, [limit.name for limit in result.bottlenecks()]) == ("max-flow", ["2->3"])
    assert "demand" not in str(result)
    with pytest.raises(InputError, match="no demand to scale"):
        flow.solve(result.network, demand_scale=0.1)
    text = "p max 3 2\nn 3 t\nn 1 s\na 1 2 -1\na 2 3 4\n"
    assert optimum(write(tmp_path, {"n": text})) == 4
    for old, new, message in [("3 4", "3 -1", "no flow is the largest"), (" t", " s", "one line")]:
        with pytest.raises(InputError, match=message):
            flow.read(write(tmp_path, {"n": text}, old, new))


@pytest.mark.parametrize(
    ("name", "data", "kind"),
    [
        ("n.xml", b'<?xml version="1.0"?>\n<graphml xmlns="x">', "GraphML"),
        ("n.xml", b"<?xml version='1.0'?><osm version='0.6'/>", "OpenStreetMap"),
        ("n.xml", b"<plans/>", "<plans>, is not an SNDlib network"),
        ("n.geojson", b'{"type": "FeatureCollection", "to": 1}', "GeoJSON"),
        ("n.json", b'{"links": [{"source": 1, "target": 2}]}', "a JSON file"),
        ("n.gml", b"graph [\n edge [ source 1 target 2 ]\n]", "GML"),
        ("n.net", b"*Vertices 3\n", "Pajek"),
        ("n_arcs.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Excel 97"),
        ("n.zip", b"PK\3\4\0\0", "zip archive"),
        ("n.omx", b"\x89HDF\r\n\x1a\n\0", "OMX"),
        ("n.mps", b"NAME x\nROWS\n N cost\n", "an MPS file"),
        ("n.lp", b"Minimize\n x\nSubject To\n x >= 1\n", "an LP file"),
        ("n.gr", b"p sp 2 1\na 1 2 3\n", "'p sp'"),
        ("n.txt", b"?SNDlib native format; type: model; version: 1.0\n", "SNDlib model"),
    ],
)
def test_other_formats_are_named(name, data, kind, tmp_path):
    (tmp_path / name).write_bytes(gzip.compress(data))
    with pytest.raises(InputError, match=re.escape(kind)) as refusal:
        flow.read(tmp_path / name)
    assert "NAME_arcs" not in str(refusal.value)


def test_model_files_count_as_inputs(tmp_path):
    shutil.copy(CASES / "snd_directed.txt", tmp_path / "n.txt")
    (tmp_path / "n--D.txt").write_text("LINK_MODEL = DIRECTED\n")
    result = flow.solve(flow.read(tmp_path / "n.txt"), unmet_cost=3)
    assert np.isclose(result.objective, 10 + 5 * 3)
    with pytest.raises(InputError, match="also an input"):
        result.write_csv(tmp_path / "n--D.txt")
