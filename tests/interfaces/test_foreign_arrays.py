"""Arrays from files, messages and other machines are as good as numpy's own."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import Problem, Solver, complementarity, solve, verify
from sparseqp.bench import planted

KNOWN = planted.optimal(12, 8)
VECTORS = "q", "l", "u", "lb", "ub"


def unaligned(array, _):
    return np.frombuffer(bytearray(1) + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def read_only(array, _):
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def byte_swapped(array, _):
    return array.astype(array.dtype.newbyteorder())


def memory_mapped(array, folder):
    path = folder / f"{len(list(folder.iterdir()))}.npy"
    np.save(path, array)
    return np.load(path, mmap_mode="r")


@pytest.fixture(params=[unaligned, read_only, byte_swapped, memory_mapped])
def foreign(request, tmp_path):
    def convert(value):
        if not sp.issparse(value):
            return request.param(np.asarray(value), tmp_path)
        matrix = value.copy()
        for name in ("data", "indices", "indptr", "offsets"):
            if hasattr(matrix, name):
                setattr(matrix, name, convert(getattr(matrix, name)))
        if matrix.format == "coo":
            matrix.coords = tuple(map(convert, matrix.coords))
        return matrix

    return convert


def assert_known(result):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(KNOWN.objective)


@pytest.mark.parametrize("form", ["tocsc", "tocsr", "tocoo", "tobsr", "todia", "toarray"])
def test_problem_and_update(foreign, form):
    data = {name: foreign(getattr(KNOWN.problem, name)) for name in VECTORS}
    data |= {name: foreign(getattr(getattr(KNOWN.problem, name), form)()) for name in "PA"}
    assert_known(solve(Problem(**data)))
    solver = Solver(planted.optimal(12, 8, seed=1).problem)
    solver.solve()
    solver.update(**data)
    assert_known(solver.solve())


def test_unsorted_integers_are_left_as_they_are(foreign):
    A = foreign(sp.csr_array(([1, 2, 3], [1, 0, 1], [0, 3]), shape=(1, 2)))
    assert Problem(q=[1, 1], A=A).A.toarray().tolist() == [[2, 4]]
    assert (A.data.tolist(), A.indices.tolist()) == ([1, 2, 3], [1, 0, 1])


def test_a_start_and_an_answer_to_verify(foreign):
    point = SimpleNamespace(status="optimal", **{k: foreign(getattr(KNOWN, k)) for k in "xyz"})
    assert verify(KNOWN.problem, point)
    assert_known(solve(KNOWN.problem, start=(point.x, point.y, point.z)))


def test_front_ends(foreign):
    eye, ones = foreign(sp.eye_array(2, format="csr")), foreign(np.ones(2))
    row, one = foreign(sp.csc_array([[1.0, 1.0]])), foreign([1.0])
    half = pytest.approx([0.5, 0.5], abs=1e-6)
    assert sparseqp.solve_qp(eye, ones, eye, ones, row, one, ub=ones) == half
    assert sparseqp.solve_ls(eye, ones, row, one, W=eye) == half
    bounds = foreign([[0.0, 0.5], [0.0, 0.5]])
    assert sparseqp.linprog(ones, eye, ones, row, one, bounds).x == half


@pytest.mark.parametrize("form", [sp.csc_array, sp.csr_array, np.array])
def test_lcps(foreign, form):
    M, q = foreign(form([[2.0, 1.0], [-1.0, 2.0]])), foreign([-2.0, 3.0])
    assert complementarity.solve_lcp(M, q).x == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("kind", [bytes, bytearray])
@pytest.mark.parametrize("shift", [0, 1, 4])
def test_unpickled_from_out_of_band_buffers(kind, shift):
    def sent(value):
        buffers = []
        message = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        shifted = [memoryview(kind(shift) + bytes(buffer))[shift:] for buffer in buffers]
        return pickle.loads(message, buffers=shifted)

    problem = sent(KNOWN.problem)
    result = sent(solve(problem))
    assert verify(problem, result)
    assert_known(solve(problem, start=result, presolve=False))


def test_unpickled_with_its_arrays_replaced(foreign):
    """joblib maps large arrays to files, and another machine may have the other byte order."""
    state = vars(KNOWN.problem)
    problem = object.__new__(Problem)
    problem.__setstate__(state | {name: foreign(state[name]) for name in (*VECTORS, *"PA")})
    assert_known(solve(problem))
