"""A damaged file gives an InputError or a network, and a small one cannot unpack to much."""

import gzip
import io
import random
import re
import zipfile

import pytest

from sparseqp import InputError, flow
from tests.flow.io.test_cases import CASES
from tests.flow.io.test_formats import FILES, write
from tests.flow.io.test_tables import ARC_ROWS, DEMAND_ROWS, workbook
from tests.io.test_expansion import peak_of_refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STRANGE = (
    "",
    "-1",
    "0",
    "nan",
    "inf",
    "-inf",
    "1e400",
    "9e18",
    "1.5",
    "é",
    "²",
    '"',
    "<",
    "(",
    ",",
)
SHEET = "xl/worksheets/sheet2.xml"
SAMPLES = FILES | {
    stem: {path.name: path.read_text() for path in sorted(CASES.glob(f"{stem}*"))}
    for stem in ("lower", "percommodity", "twoway", "matrix", "surplus", "sparse_ids", "dimacs_max")
}
ROUNDS = 60


def mutated(text, rng):
    pieces = re.split(r"([\w.]+)" if rng.random() < 0.7 else r"(.*\n|<[^>]*>)", text)
    k = rng.randrange(1, len(pieces), 2) if len(pieces) > 1 else 0
    match rng.randrange(5):
        case 0:
            return text[: rng.randrange(len(text))]
        case 1:
            pieces[k] *= 2
        case 2:
            pieces[k] = rng.choice(pieces)
        case _:
            pieces[k] = rng.choice(STRANGE)
    return "".join(pieces)


def is_read(path, **options):
    try:
        network = flow.read(path, **options)
    except InputError as error:
        assert str(path.parent) in str(error)
        return False
    assert (network.capacity >= 0).all()
    assert (network.amount < float("inf")).all()
    return True


@pytest.mark.parametrize("sample", SAMPLES)
def test_mutated_text(sample, tmp_path):
    rng, files, outcomes = random.Random(sample), SAMPLES[sample], set()
    for _ in range(ROUNDS):
        name = rng.choice(list(files))
        path = write(tmp_path, files | {name: mutated(files[name], rng)})
        outcomes.add(is_read(path, supply_at_most=sample == "surplus"))
    assert outcomes == {True, False}


@pytest.fixture
def parts(tmp_path):
    path = workbook(tmp_path / "plan.xlsx", {"arcs": ARC_ROWS, "demands": DEMAND_ROWS})
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def zipped(folder, parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    (folder / "plan.xlsx").write_bytes(data.getvalue())
    return folder / "plan.xlsx"


def test_mutated_workbooks(parts, tmp_path):
    rng, outcomes = random.Random(1), set()
    for _ in range(ROUNDS // 2):
        name = rng.choice([SHEET, rng.choice(list(parts))])
        path = zipped(tmp_path, parts | {name: mutated(parts[name], rng)})
        if rng.random() < 0.3:
            data = bytearray(path.read_bytes())
            data[rng.randrange(len(data))] ^= 0xFF
            path.write_bytes(data[: rng.choice([None, len(data) // 2])])
        outcomes.add(is_read(path))
    assert outcomes == {True, False}


ENTITIES = '<!DOCTYPE a [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;">]>'
XML_BOMBS = {
    "XML elements": "<row/>" * 400_000,
    "nested": "<a>" * 1000,
    "longer than the limit": "<a b='" + "x" * 2**24 + "x" * 2**21 + "'/>",
}


@pytest.mark.parametrize("message", [*XML_BOMBS, "DOCTYPE"])
def test_xml_within_limits(message, parts, tmp_path):
    def spoilt(text, before):
        if message == "DOCTYPE":
            return ENTITIES + text[text.index(before[0]) :]
        return text.replace(before[1], XML_BOMBS[message] + before[1])

    (text,) = FILES["sndlib-xml"].values()
    path = tmp_path / "n.xml.gz"
    path.write_bytes(gzip.compress(spoilt(text, ("<network ", "</network>")).encode()))
    with pytest.raises(InputError, match=f"{message}|line longer"):
        flow.read(path)
    sheet = spoilt(parts[SHEET], ("<worksheet", "</sheetData>"))
    with pytest.raises(InputError, match=message):
        flow.read(zipped(tmp_path, parts | {SHEET: sheet}))


@pytest.mark.parametrize(
    "rows",
    [
        '<row r="2000000000"><c r="A2000000000"><v>1</v></c></row>',
        "".join(f'<row r="{k}"><c r="XFD{k}"><v>1</v></c></row>' for k in range(9, 900)),
        "</sheetData><mergeCells>"
        + '<mergeCell ref="A1:A1000000"/>' * 9
        + "</mergeCells><sheetData>",
    ],
    ids=["far down", "far right", "merged"],
)
def test_a_sheet_cannot_span_without_end(rows, parts, tmp_path):
    sheet = parts[SHEET].replace("</sheetData>", rows + "</sheetData>")
    with pytest.raises(InputError, match=r"spans more cells|beyond Excel"):
        flow.read(zipped(tmp_path, parts | {SHEET: sheet}))


def test_a_workbook_is_judged_before_it_is_unpacked(parts, tmp_path):
    path = zipped(tmp_path, parts)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive,
        archive.open("x", "w") as file,
    ):
        for _ in range(130):
            file.write(bytes(2**20))
    assert peak_of_refusal(path, "unpacks to more than", flow.read) < 20e6
    with pytest.raises(InputError, match="not compressed as Excel does"):
        flow.read(zipped(tmp_path, parts, zipfile.ZIP_BZIP2))
