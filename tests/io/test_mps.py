import gzip
import re

import numpy as np
import pytest

from sparseqp import InputError, Problem, read
from sparseqp.io.formats import read_model
from tests.io.problems import CASES, EXAMPLES, PORTFOLIO, SAVED_AS, assert_same

inf = np.inf
SMALL = """NAME small
ROWS
 N cost
 L cap
 G floor
COLUMNS
 x cost 1 cap 2
 y cost -1 floor 3
RHS
 rhs cap 4 floor 5
ENDATA
"""


def with_section(text):
    return SMALL.replace("ENDATA", f"{text}\nENDATA")


def with_markers(text=SMALL):
    text = text.replace(" x cost", " m 'MARKER' 'INTORG'\n x cost")
    return text.replace(" y cost", " m 'MARKER' 'INTEND'\n y cost")


def test_small_model(parse):
    names = {"name": "small", "row_names": ["cap", "floor"], "column_names": ["x", "y"]}
    expected = Problem(q=[1, -1], A=[[2, 0], [0, 3]], l=[-inf, 5], u=[4, inf], lb=0, **names)
    assert_same(parse(SMALL), expected)


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        ("LO b x -2", (-2, inf)),
        ("UP x 3", (0, 3)),
        ("UP b x 0", (0, 0)),
        ("FX b x -1.5", (-1.5, -1.5)),
        ("FR b x", (-inf, inf)),
        ("FR x", (-inf, inf)),
        ("FR x 0", (-inf, inf)),
        ("FR b x 0", (-inf, inf)),
        ("MI b x", (-inf, inf)),
        ("UP b x 3\n MI b x", (-inf, 3)),
        ("UP b x -1\n LO b x 0", (0, -1)),
        ("LO b x -1e30\n UP b x Infinity", (-inf, inf)),
        ("BV b x", (0, 1)),
        ("LI b x 2\n UI b x 7", (2, 7)),
        ("SC b x 9\n LO b x 2", (0, 9)),
        ("LO b x 1 $ at least one", (1, inf)),
        ("FR b 'DEFAULT'\n UP b x 2", (-inf, 2)),
        ("UP b 'DEFAULT' 2\n LO b x 1", (1, 2)),
    ],
)
def test_bounds(parse, lines, bounds):
    problem = parse(with_section(f"BOUNDS\n {lines}"), relax=True)
    assert (problem.lb[0], problem.ub[0]) == bounds


@pytest.mark.parametrize(
    ("lines", "bounds"), [("FR b x\n UP b x 3", (-inf, 3)), ("UP b x 3\n PL b x", (0, inf))]
)
def test_a_replaced_bound_warns(parse, lines, bounds):
    with pytest.warns(UserWarning, match="line 12: a later line replaces this bound on 'x'"):
        problem = parse(with_section(f"BOUNDS\n {lines}"))
    assert (problem.lb[0], problem.ub[0]) == bounds


def test_doubtful_readings_warn(parse):
    with pytest.warns(UserWarning, match="line 12: 'UP' comes after ENDATA, and is ignored"):
        assert parse(SMALL + " UP b x 1").ub[0] == inf
    with pytest.warns(UserWarning, match="line 12: 'x' has a negative upper bound"):
        assert parse(with_section("BOUNDS\n UP b x -1")).lb[0] == -inf
    with pytest.warns(UserWarning, match="line 11: RHS set 'other' is ignored"):
        assert parse(with_section(" other cap 9")).u[0] == 4


def test_objective_row_sense_and_constant(parse):
    text = with_section(" rhs profit 7").replace(" L cap", " N profit\n L cap")
    text = text.replace("ROWS", "OBJSENSE\nMAXIMIZE\nOBJNAME profit\nROWS")
    problem = parse(text.replace("RHS", " x profit 6\nRHS"))
    assert (problem.q.tolist(), problem.offset, problem.objective_sign) == ([-6, 0], 7, -1)
    assert problem.row_names == ("cap", "floor")
    with pytest.warns(UserWarning, match="line 1: .*HiGHS would minimise"):
        assert parse("*SENSE:Maximize\n" + SMALL).objective_sign == -1


@pytest.mark.parametrize("cost", ["3.000000000000e+00", "-3.000000000000e0"], ids=["3", "4"])
def test_each_version_of_pulp_has_its_way_to_maximise(parse, cost):
    with pytest.warns(UserWarning, match="line 1: .*PuLP"):
        problem = parse("*SENSE:Maximize\n" + SMALL.replace("cost 1", f"cost {cost}"))
    assert problem.q[0] == -3


def test_no_objective_and_no_constraints(parse):
    assert parse("ROWS\n E r\nCOLUMNS\n x r 1\nENDATA").q.tolist() == [0]
    assert parse("ROWS\n N c\nCOLUMNS\n x c 1\nENDATA").m == 0


def test_sif_headings(parse):
    text = with_section("START POINT\n s x 1\nOBJECT BOUND\n LO s 0\nHESSIAN\n x x 2 y 1\n y y 4")
    for mps, sif in {"ROWS": "GROUPS", "COLUMNS": "VARIABLES", "RHS": "CONSTANTS"}.items():
        text = text.replace(mps, sif)
    problem = parse(text)
    assert problem.P.toarray().tolist() == [[2, 1], [1, 4]]
    assert problem.u[0] == 4


@pytest.mark.parametrize("indent", ["", " "])
@pytest.mark.parametrize("name", ["RHS", "NAME", "ENDATA", "MARKER", "$1", "1", "SOS", "é"])
def test_names_that_look_like_something_else(parse, name, indent):
    text = re.sub(r"\b(x|cap)\b", name, with_section("BOUNDS\n UP b x 1")).replace("rhs", "RHS")
    problem = parse(text.replace("\n ", f"\n{indent}"))
    assert (problem.row_names[0], problem.column_names[0]) == (name, name)
    assert (problem.A[0, 0], problem.u[0], problem.ub[0]) == (2, 4, 1)


def test_integers_are_refused_relaxed_or_reported(parse):
    with pytest.raises(InputError, match=r"line 8: 'x' is an integer variable.*--relax"):
        parse(with_markers())
    assert parse(with_markers(), relax=True).ub.tolist() == [1, inf]
    assert parse(with_markers(), read_model).binary.tolist() == [0]
    assert parse(with_markers(), read_model, relax=True).binary.tolist() == []
    with pytest.raises(InputError, match="not a 0-1 one"):
        parse(with_markers(with_section("BOUNDS\n UP b x 5")), read_model)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,y\n1,2", "no ROWS, Minimize or Maximize"),
        ("title\n" + SMALL, "line 1: 'title' comes before"),
        (SMALL + SMALL, "line 13: section 'ROWS' comes after ENDATA"),
        (SMALL.replace("ROWS", "OBJSENSE UP\nROWS"), "line 2: .* MIN or MAX"),
        (SMALL.replace("ROWS", "OBJSENSE\n MAX MIN\nROWS"), "line 2: .* MIN or MAX"),
        (SMALL.replace("ROWS", "OBJSENSE MAX\nOBJSENSE MIN\nROWS"), "line 3: 'MIN' contradicts"),
        (SMALL.replace("ROWS", "OBJNAME\nROWS"), "line 2: .* the name of one row"),
        (SMALL.replace("ROWS", "OBJNAME cap\nROWS"), "line 2: .* type N"),
        (SMALL.replace("ROWS", " IE N 10\nROWS"), "line 2: .*SIF parameters"),
        (SMALL.replace(" L cap", " X cap"), "line 4: 'X' is not a row type"),
        (SMALL.replace(" G floor", " G cap"), "line 5: row 'cap' is declared twice"),
        (SMALL.replace("cap 2", "cup 2"), "line 7: row 'cup' is not in ROWS"),
        (SMALL.replace("cap 2", "cap"), "line 7: .*COLUMN ROW VALUE"),
        (SMALL.replace("cap 2", "cap nan"), "line 7: 'nan' is not a number"),
        (SMALL.replace("cap 2", "cap 2,5"), "line 7: '2,5' is not a number"),
        (SMALL.replace("cap 2", "cap 1e999"), "line 7: '1e999' is infinite"),
        (SMALL.replace("cap 2", "cost 2"), "line 7: .*second entry in row 'cost'"),
        (SMALL.replace("floor 5", "floor 1e30"), "line 10: no point can meet"),
        (with_section(" rhs cap 5"), "line 11: 'cap' has two values in RHS"),
        (with_section("BOUND\n UP b x 1"), "line 11: 'BOUND' is not a known section"),
        (with_section("BOUNDS\n UP b z 1"), "line 12: column 'z' is not in COLUMNS"),
        (with_section("BOUNDS\n UP b x"), "line 12: 'x' is not a number"),
        (with_section("BOUNDS\n UP x"), "line 12: 'UP' needs a value"),
        (with_section("BOUNDS\n ZZ b x 1"), "line 12: 'ZZ' is not a bound type"),
        (with_section("BOUNDS\n LO b x inf"), "line 12: no number meets"),
        (with_section("BOUNDS\n SC b x 1"), "line 12: 'x' is semi-continuous.*--relax"),
        (with_section("QMATRIX\n x y 1"), "line 12: .*not symmetric.*QUADOBJ"),
        (with_section("QUADOBJ\n x y 1\n y x 2"), "line 12: .*not symmetric"),
        (with_section("QSECTION cap\n x x 1"), "line 11: .*'cap' a quadratic constraint"),
        (with_section("QCMATRIX cap\n x x 1"), "line 11: .*quadratic constraints"),
        (with_section("CSECTION k 0 QUAD\n x\n y"), "line 11: .*cones"),
        (with_section("SOS\n S1 s\n x 1"), "line 11: .*special ordered sets"),
        (with_section("ELEMENT TYPE\n EV SQ V"), "line 11: .*nonlinear"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_faults_name_their_place(parse, text, message):
    with pytest.raises(InputError, match=f"model.*{message}"):
        parse(text)


def test_both_triangles_under_quadobj_warn():
    with pytest.warns(UserWarning, match="line 12: QUADOBJ lists both triangles.*HiGHS adds"):
        assert read(CASES / "quadobj_both_triangles.mps").P[0, 1] == 2


def test_only_a_square_declares_a_column(parse):
    with pytest.warns(UserWarning, match="line 13: 'z' is neither in COLUMNS nor in BOUNDS"):
        problem = parse(with_section("QUADOBJ\n x z 1\n z z 4"))
    assert problem.column_names == ("x", "y", "z")
    assert problem.P.toarray()[2].tolist() == [1, 0, 4]
    with pytest.raises(InputError, match="line 12: column 'z' is not in COLUMNS"):
        parse(with_section("QUADOBJ\n x z 1"))


def test_fault_in_a_fixed_file_is_not_blamed_on_its_blanks(parse):
    text = (CASES / "names_with_spaces.mps").read_text().replace("  10", " ten")
    with pytest.raises(InputError, match="line 9: 'ten' is not a number"):
        parse(text)


MPS_SAVED_AS = SAVED_AS | {
    "code page": lambda text: f"* café\n{text}".encode("cp1252"),
    "lower case": lambda text: re.sub(r"(?m)^([A-Z]+| \w\w? )", lambda m: m[0].lower(), text),
    "fortran": lambda text: re.sub(r"(\d)\n", r"\1D+00\n", text),
    "card numbers": lambda text: "".join(f"{line:72}00000010\n" for line in text.splitlines()),
}


@pytest.mark.parametrize("form", MPS_SAVED_AS)
def test_files_as_people_save_them(parse, form):
    assert_same(parse(MPS_SAVED_AS[form](PORTFOLIO.read_text())), read(PORTFOLIO))


def test_a_cut_off_file_is_an_error(parse):
    text = (CASES / "qmatrix_full.mps").read_bytes().rstrip()
    for data in (text, gzip.compress(text)):
        for size in range(len(data)):
            with pytest.raises(InputError):
                parse(data[:size])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mutated_files_are_read_or_refused(parse):
    rng = np.random.default_rng(0)
    paths = sorted([*CASES.glob("*.mps"), *EXAMPLES.glob("*.?ps")])
    samples = [re.split(rb"(\s+)", path.read_bytes()) for path in paths]
    odd = b"nan inf -inf 1e308 -1e308 1e20 0 $ * \xff RHS OBJNAME QSECTION 'DEFAULT' FR".split()
    outcomes = set()
    for _ in range(400):
        words = list(samples[rng.integers(len(samples))])
        for place in rng.integers(len(words), size=rng.integers(1, 3)):
            pool = [words, odd, [b"", b"\n"]][rng.integers(3)]
            words[place] = pool[rng.integers(len(pool))]
        try:
            outcomes.add(type(parse(b"".join(words), relax=True)))
        except InputError as error:
            assert "model" in str(error)
            outcomes.add(InputError)
    assert outcomes == {Problem, InputError}
