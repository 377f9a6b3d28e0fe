"""The LP format: what is read, what is refused, and what is written."""

import gzip
import re

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import InputError, Problem, read, write
from sparseqp.io.formats import read_model, write_model
from tests.io.problems import SAVED_AS, assert_same, random_problem

pytestmark = pytest.mark.filterwarnings("ignore:.*the constant '1' is moved")
inf = np.inf
SMALL = """Minimize
 cost: x - y
Subject To
 cap: 2 x <= 4
 floor: 3 y >= 5
End
"""
EVERYTHING = r"""\Problem name: all of it
MAXIMIZE \ a comment
 profit: 3x + 2.5e1 y - z + 7 - [ 2 x^2 + 4 x * y
   + 6y ^2 ]/2 + x - 1
SUBJECT TO
 a: x + y <= 4
 -x - - 2 * z => -1
 1st-range : -2 < y - z + 1 < 5
 d: 3 >= x >= 1
 e:
 +1 w[1,a-b]
 == 2
 empty: >= -inf
 0 <= 1
Lazy Constraints
 lazy: .5 z + z =< 1e30
BOUNDS
 x free
 x <= 8
 -INFINITY <= y <= +3
 9 >= z
 z >= -1
 w[1,a-b] = 2
END
"""


def with_section(text):
    return SMALL.replace("End", f"{text}\nEnd")


def plainly_named(problem):
    data = [getattr(problem, key) for key in ("P", "q", "A", "l", "u", "lb", "ub", "offset")]
    rows = [name.replace("[", "(").replace("]", ")") for name in problem.row_names]
    labels = {key: getattr(problem, key) for key in ("name", "column_names", "objective_sign")}
    return Problem(*data, row_names=rows, **labels)


def test_every_construct(parse):
    A = [[1, 1, 0, 0], [-1, 0, 2, 0], [0, 1, -1, 0], [1, 0, 0, 0], [0, 0, 0, 1]]
    expected = Problem(
        P=sp.block_diag([[[2, 2], [2, 6]], np.zeros((2, 2))]),
        q=[-4, -25, 1, 0],
        A=[*A, [0] * 4, [0] * 4, [0, 0, 1.5, 0]],
        l=[-inf, -1, -3, 1, 2, -inf, -inf, -inf],
        u=[4, inf, 4, 3, 2, inf, 1, inf],
        lb=[-inf, -inf, -1, 2],
        ub=[8, 3, 9, 2],
        offset=-6,
        name="all of it",
        row_names=["a", "r1", "1st-range", "d", "e", "empty", "r6", "lazy"],
        column_names=["x", "y", "z", "w[1,a-b]"],
        objective_sign=-1,
    )
    assert_same(parse(EVERYTHING), expected)


@pytest.mark.parametrize("rows", ["st", "s.t.", "ST.", "such  that", "Subject to:"])
@pytest.mark.parametrize("sense", ["min", "MINIMUM", "Minimise"])
def test_spellings(parse, sense, rows):
    text = SMALL.replace("Minimize\n", f"{sense} ").replace("Subject To\n", f"{rows} ")
    assert_same(parse(text), parse(SMALL))


def test_numbers_are_rounded_as_python_rounds_them(parse):
    rng, words = np.random.default_rng(0), ["007", "5.", "1E2", "9007199254740993"]
    for size in rng.integers(1, 19, 1000):
        digits, point = "".join(map(str, rng.integers(10, size=size))), rng.integers(size + 1)
        words.append(f"{digits[:point]}.{digits[point:]}")
    objective = " + ".join(f"{word} x{j}" for j, word in enumerate(words))
    assert parse(f"min {objective}\nend").q.tolist() == list(map(float, words))


def test_a_row_may_share_its_line_with_the_heading(parse):
    problem = parse("min x\nst - x + y >= 1\nbounds -1 <= x\nend")
    assert (problem.q.tolist(), problem.A.toarray().tolist()) == ([1, 0], [[-1, 1]])
    assert problem.lb.tolist() == [-1, 0]


def test_variables_and_rows_may_be_called_like_keywords(parse):
    problem = parse(
        "min\n gen + e1 + 2e\nst\n binary: max + inflow >= 1\n st + end >= 2\n"
        "bounds\n gen <= 4\n end free\n max = 1\nend"
    )
    assert problem.column_names == ("gen", "e1", "e", "max", "inflow", "st", "end")
    assert problem.row_names == ("binary", "r1")
    assert (problem.ub[0], problem.lb[3], problem.lb[6]) == (4, 1, -inf)


def test_the_objective_and_the_rows_are_optional(parse):
    assert parse("min\n obj:\nst\n x >= 1\nend").q.tolist() == [0]
    assert parse("st\n x >= 1\nend").l.tolist() == [1]
    assert parse("max\n 5\nend").offset == -5


def test_integers_are_refused_relaxed_or_reported(parse):
    binary = with_section("Binaries\n y\nGenerals\nsemi-continuous\nsos")
    with pytest.raises(InputError, match=r"line 7: 'y' is an integer variable.*--relax"):
        parse(binary)
    assert parse(binary, relax=True).ub.tolist() == [inf, 1]
    assert parse(binary, read_model).binary.tolist() == [1]
    assert parse(with_section("Bounds\n x <= 1\nGeneral\n x"), read_model).binary.tolist() == [0]
    with pytest.raises(InputError, match="not a 0-1 one"):
        parse(with_section("General\n x"), read_model)
    semi = parse(with_section("Bounds\n 2 <= x <= 3\nSemis\n x"), relax=True)
    assert (semi.lb[0], semi.ub[0]) == (0, 3)


@pytest.mark.parametrize(
    ("section", "message", "check"),
    [
        ("Bounds\n x <= -1", "line 7: 'x' has a negative upper", lambda p: p.lb[0] == 0),
        ("Bounds\n X <= 1", "line 7: 'X' is in no row", lambda p: p.n == 3),
        (" y + 2 <= 9", "line 6: the constant '2'", lambda p: p.u[2] == 7),
        (" cap: y <= 9", "line 6: a second row", lambda p: p.row_names[2] == "cap_2"),
        ("bounds: -5 <= x <= 4", "line 6: 'bounds' is read as the label", lambda p: p.m == 3),
        (" #old: y <= 9", "line 6: '#old' is read as the label", lambda p: p.u[2] == 9),
    ],
)
def test_doubtful_readings_warn(parse, section, message, check):
    with pytest.warns(UserWarning, match=message):
        assert check(parse(with_section(section)))


@pytest.mark.parametrize("name", ["z/2", "x/y", "y;", "y,", "(x)", "|x|", "abs(x)", "#x", "x(t"])
def test_arithmetic_that_is_a_legal_name_warns(parse, name):
    with pytest.warns(UserWarning, match=f"line 2: '{re.escape(name)}' is read as the name"):
        problem = parse(SMALL.replace("x - y", f"x - y + 3 {name}"))
    assert (problem.column_names[2], problem.q[2]) == (name, 3)


@pytest.mark.filterwarnings("error")
def test_names_that_programs_write_do_not_warn(parse):
    names = "x", "x(a,New~York)", "y(x)", "x#1", "x[0,y]", "~r_1", "x.1", "km/h", "z..", "y"
    assert parse(SMALL.replace("x - y", " + ".join(names))).column_names == names


def test_a_term_that_spells_a_number_warns(parse):
    with pytest.warns(UserWarning, match="line 2: '2e1' is read as one number"):
        assert parse("min\n 2e1 + x\nst\n e1 + x >= 1\nend").offset == 20


def test_the_thin_space_of_typeset_text_is_a_blank(parse):
    assert_same(parse(SMALL.replace("2 x", "2\u2009x")), parse(SMALL))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max: 3x + 2y;\nc1: x <= 4;", "line 1: 'max' .*no colon"),
        (SMALL + SMALL, "line 7: 'Minimize' comes after End"),
        (SMALL.replace("Subject To\n", ""), "line 3: 'cap' .*Subject To"),
        (SMALL.replace("x - y", "x y"), "line 2: 'y' is unexpected"),
        (SMALL.replace("x - y", "x -"), "line 3: 'Subject' stands where a term"),
        (SMALL.replace("x - y", "x ^ 2"), "line 2: .*outside square brackets"),
        (SMALL.replace("x - y", "x² - y"), "line 2: 'x²' is no name"),
        (SMALL.replace("x - y", "2 (x - y)"), r"line 2: '\(x' is no name"),
        (SMALL.replace("x - y", "x + nan"), "line 2: 'nan' is no name"),
        (SMALL.replace("x - y", "[ x ^ 2 ]"), "line 3: .*/ 2 must follow"),
        (SMALL.replace("x - y", "[ x ^ 2 ] / 4"), "line 2: '4' is unexpected"),
        (SMALL.replace("x - y", "[ x ^ 3 ] / 2"), "line 2: '3' is unexpected"),
        (SMALL.replace("x - y", "[ x + y ^ 2 ] / 2"), r"line 2: '\+' is unexpected"),
        (SMALL.replace("2 x", "2,5x"), "line 4: '2,5x' is not a number"),
        (SMALL.replace("2 x", "1e999 x"), "line 4: '1e999' is infinite"),
        (SMALL.replace("2 x", "[ x ^ 2 ]"), "line 4: .*quadratic constraint"),
        (SMALL.replace("<= 4", "<= y"), "line 4: 'y' is not a number"),
        (SMALL.replace("<= 4", "<= 4 - y"), "line 4: '-' follows the right-hand side"),
        (SMALL.replace("<= 4", "= 1 -> y <= 2"), "line 4: .*indicator"),
        (SMALL.replace("<= 4", ""), "line 5: 'floor' is unexpected in a row"),
        (SMALL.replace("2 x", "1 >= x"), "line 4: '<=' does not fit"),
        (SMALL.replace(">= 5", ">= 1e30"), "line 5: no point can meet"),
        (with_section("Bonds\n x <= 1"), "line 7: 'x' is unexpected"),
        (with_section("Bounds\n 2 x <= 1"), "line 7: 'x' is unexpected; write a bound"),
        (with_section("Bounds\n x >= inf"), "line 7: no number meets"),
        (with_section("Bounds\n x <= 1\n x <= 2"), "line 7: 'x' has two values"),
        (with_section("Bounds\n x <= 1\nSemi\n x"), "line 9: 'x' is semi-continuous"),
        (with_section(" gen + x >= 1\nBinary\ngen\nx"), "line 8: 'gen' may be a variable"),
        ("min\n gen\nSubject To\n gen + x >= 1\nend", "line 2: 'gen' may be a variable"),
        ("min\n obj: 2\n st\nSubject To\n st + x >= 1\nend", "line 3: 'st' may be a variable"),
        (with_section("Bounds:\n -5 <= x <= 4"), "line 6: 'Bounds' is a heading"),
        (with_section(" 10 >= x + y"), "line 6: '10' stands before the terms"),
        (SMALL.replace("2 x", "2\u2217x"), "line 4: '\u2217x' is no name"),
        (with_section(" \xe9 + e\u0301 >= 1"), "line 6: .* looks like another name"),
        (with_section("SOS\n s: S1:: x:1 y:2"), "line 6: .*special ordered sets"),
        (with_section("General Constraints\n g: x = ABS ( y )"), "line 6: .*general constraints"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_faults_name_their_place(parse, text, message):
    with pytest.raises(InputError, match=f"model, {message}"):
        parse(text)


def test_the_name_of_a_file_chooses_only_its_error(tmp_path):
    path = tmp_path / "plan.lp"
    path.write_text(f"My plan\n{SMALL}")
    with pytest.raises(InputError, match="line 1: 'My' stands where the LP format has Minimize"):
        read(path)
    path.write_text("ROWS\n N c\nCOLUMNS\n x c 3\nENDATA")
    assert read(path).q.tolist() == [3]


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(parse, form):
    text = EVERYTHING.partition("\n")[2]
    assert_same(parse(SAVED_AS[form](text)), parse(text))


def test_a_cut_off_file_is_an_error(parse):
    text = EVERYTHING.rstrip().encode()
    for data in (text, gzip.compress(text)):
        for size in range(len(data)):
            with pytest.raises(InputError):
                parse(data[:size])
    with pytest.raises(InputError, match=r"line 5: .*may be cut off"):
        parse(SMALL.removesuffix("End\n"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mutated_files_are_read_or_refused(parse, tmp_path):
    rng = np.random.default_rng(0)
    sample = re.split(rb"(\s+)", EVERYTHING.encode())
    odd = rb"nan inf -inf 1e308 1e20 0 [ ] : \ ^ * / -> . e bin end free".split()
    outcomes = set()
    for _ in range(500):
        words = list(sample)
        for place in rng.integers(len(words), size=rng.integers(1, 3)):
            pool = [words, odd, [b"", b"\n", b"\xff"]][rng.integers(3)]
            words[place] = pool[rng.integers(len(pool))]
        try:
            outcomes.add(type(parse(b"".join(words), relax=True)))
        except InputError as error:
            assert "model" in str(error)
            outcomes.add(InputError)
    assert outcomes == {Problem, InputError}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".lp", ".LP.gz"])
def test_round_trip_is_exact(tmp_path, suffix):
    for seed in range(20):
        problem = plainly_named(random_problem(seed))
        write(problem, tmp_path / f"p{suffix}")
        assert_same(read(tmp_path / f"p{suffix}"), problem)


def test_halves_with_different_terms_stay_two_rows(parse):
    problem = parse(with_section(" a~lo: x >= 1\n a~up: y <= 2\n b~lo: x >= 3\n b~up: x <= 1"))
    assert problem.row_names[2:] == ("a~lo", "a~up", "b")
    assert parse(with_section(" a~lo: x >= 1")).row_names[2] == "a~lo"
    assert (problem.l[4], problem.u[4]) == (3, 1)
    assert problem.A.toarray()[2:].tolist() == [[1, 0], [0, 1], [1, 0]]


def test_binary_variables_keep_their_bounds(tmp_path):
    problem = Problem(q=[1, 2, 3], lb=[0, 1, 0], ub=1)
    write_model(problem, tmp_path / "p.lp", [0, 1])
    back, binary = read_model(tmp_path / "p.lp")
    assert_same(back, problem, names=False)
    assert binary.tolist() == [0, 1]


def highs_reading(path):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    assert highs.readModel(str(path)).name == "kOk"
    return highs


@pytest.mark.filterwarnings("ignore:.*is read as the name")
def test_unusable_names_are_mended_with_a_warning(tmp_path):
    names = ["a b", "a_b", "", "x", "x", "1", ".5", "End", "free", "a[1]", "a-b:", "(", "r~lo"]
    names += ["obj", "x" * 300, "x" * 301, "x²", "new\nline", ";", "inf", "a/b", "st"]
    n = len(names)
    problem = Problem(q=range(n), A=np.eye(n), l=0, u=1, row_names=names, column_names=names)
    with pytest.warns(UserWarning, match="'a b' is written as"):
        write(problem, tmp_path / "p.lp")
    back = read(tmp_path / "p.lp")
    assert_same(back, problem, names=False)
    assert [back.column_names[j] for j in (1, 3, 9, 13)] == ["a_b", "x", "a(1)", "obj"]
    assert tuple(highs_reading(tmp_path / "p.lp").getLp().col_names_) == back.column_names


@pytest.mark.parametrize("seed", range(1, 8))
def test_highs_reads_ours_and_we_read_what_it_writes(tmp_path, seed):
    problem = plainly_named(random_problem(seed, decades=3))
    write(problem, tmp_path / "ours.lp")
    highs = highs_reading(tmp_path / "ours.lp")
    lp, sign = highs.getLp(), problem.objective_sign
    assert (lp.sense_.value, lp.offset_) == (sign, sign * problem.offset)
    np.testing.assert_array_equal([lp.col_lower_, lp.col_upper_], [problem.lb, problem.ub])
    highs.writeModel(str(tmp_path / "theirs.lp"))
    back = read(tmp_path / "theirs.lp")
    x = np.random.default_rng(seed).normal(size=problem.n)

    def values(one):
        """The objective at x, and the sorted distances to all finite limits."""
        at = x[[problem.column_names.index(name) for name in one.column_names]]
        room = np.r_[one.A @ at - one.l, one.u - one.A @ at]
        return [at @ one.P @ at / 2 + one.q @ at + one.offset, *np.sort(room[np.isfinite(room)])]

    assert values(back) == pytest.approx(values(problem), rel=1e-9)
