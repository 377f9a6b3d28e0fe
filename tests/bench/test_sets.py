import re

import pytest

from sparseqp import InputError
from sparseqp.bench import sets
from sparseqp.bench.sets.download import missing_and_altered

PUBLIC = {
    "intermodal": 2,
    "kennington": 15,
    "large_lp": 8,
    "maros_meszaros": 137,
    "netlib": 91,
    "netlib_infeasible": 29,
    "planar_grid": 25,
    "tntp": 13,
    "traffic": 12,
}


def test_every_public_set_can_be_fetched_and_credited():
    assert sets.public_names() == list(PUBLIC)
    for name, count in PUBLIC.items():
        problems = sets.load(name)
        assert (problems.name, len(problems.cases)) == (name, count)
        assert problems.credit
        for file in problems.files:
            address = f"{problems.address}/{file.source}"
            assert re.match("https://.*/[0-9a-f]{40}/", address), "pinned to a commit"
        assert all(file.size and file.sha256 for file in problems.files)


@pytest.mark.parametrize("name", PUBLIC)
def test_checksums_match_the_public_data(name, public_data):
    problems = sets.load(name)
    missing, altered = missing_and_altered(
        problems.files, sets.folder_of(problems, str(public_data))
    )
    if len(missing) == len(problems.files):
        pytest.skip(f"run sparseqp fetch {name}")
    assert altered == []


def test_an_installed_package_finds_its_own_manifests(tmp_path):
    site, ours = tmp_path / "lib/python3/site-packages", tmp_path / "share/sparseqp/datasets"
    for folder in (site / "datasets", ours):
        folder.mkdir(parents=True)
    (ours / "maros_meszaros.json").touch()
    assert sets.find_datasets(site / "sparseqp") == ours


def test_selection():
    problems = sets.load("maros_meszaros")
    names = [case.name for case in problems.select(["hs2?", "CVXQP1_*"], quick=True).cases]
    assert names == ["CVXQP1_M", "CVXQP1_S", "HS21"]
    with pytest.raises(InputError, match="no problem 'HS22'"):
        problems.select(["HS21", "HS22"])
    with pytest.raises(InputError, match="leave out --quick"):
        problems.select(["CONT-300"], quick=True)


def test_a_folder_is_a_set(tmp_path):
    with pytest.raises(InputError, match="no problem files"):
        sets.load(str(tmp_path))
    for name in ("b.QPS.gz", "a.mps", "notes.txt", "._a.mps"):
        (tmp_path / name).touch()
    assert [case.name for case in sets.load(str(tmp_path)).cases] == ["a.mps", "b.QPS.gz"]


@pytest.mark.parametrize(
    ("problems", "header", "message"),
    [
        ([], {"version": 2}, "upgrade sparseqp"),
        ([], {"format": "other"}, "not a sparseqp-manifest file"),
        ([], {"name": "../up"}, "plain file name"),
        ([], {"tolerance": 0}, "positive"),
        ([], {"problems": []}, "is empty"),
        ([], {"problems": [3]}, "entry 1 .*expected an object"),
        ([{}, {}], {}, "2 problems are named 'tiny'"),
        ([{"objective": "2"}], {}, '"objective" must be a number'),
        ([{"objective": 10**400}], {}, "finite"),
        ([{"objective": 2, "status": "infeasible"}], {}, "status optimal"),
        ([{"optimum": 2}], {}, "'optimum' is not one of"),
        ([{"status": "solved"}], {}, "must be one of optimal"),
        ([{"files": [{"name": "/tiny.mps"}]}], {}, "plain file name"),
        ([{"files": [{"name": "a", "sha256": "12"}]}], {}, "64 hexadecimal"),
        ([{"files": None}], {}, '"files" is missing'),
    ],
)
def test_a_bad_manifest_is_refused(manifest, problems, header, message):
    with pytest.raises(InputError, match=message):
        sets.load(str(manifest(*problems, **header)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_manifest_as_other_programs_save_it(manifest, encoding):
    path = manifest({"status": "Infeasible "}, version=1.0, credit="NAME")
    path.write_text(path.read_text().replace("NAME", "Mészáros"), encoding)
    problems = sets.load(str(path))
    assert (problems.credit, problems.cases[0].status) == ("Mészáros", "infeasible")


@pytest.mark.parametrize(
    ("text", "message"),
    [("{\n,", "line 2"), ("[" * 10**5, "too deeply"), ('\n"é"', "line 2.*save it as UTF-8")],
    ids=["syntax", "depth", "code page"],
)
def test_a_manifest_that_is_not_json(tmp_path, text, message):
    (tmp_path / "set.json").write_text(text, "cp1252")
    with pytest.raises(InputError, match=message):
        sets.load(str(tmp_path / "set.json"))
