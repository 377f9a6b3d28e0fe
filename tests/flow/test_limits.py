"""Limits, Ctrl-C and the linear solver reach every method; arrays may lie anywhere in memory."""

import pickle
from concurrent.futures import Future

import numpy as np
import pytest

from sparseqp import InputError, flow
from sparseqp.flow import dispatch, solver
from sparseqp.flow.proof import screening
from sparseqp.linalg.threads import threads_allowed
from sparseqp.model import clock
from tests.flow.test_solver import FREIGHT

every_method = pytest.mark.parametrize("method", ["paths", "block", "lp"])
ARCS = {"tail": [0, 0, 1], "head": [2, 1, 2], "cost": [1.0, 1, 1], "capacity": [2.0, 5, 6]}


def triangle(**more):
    return flow.Network(**ARCS, demands=[(0, 2, 3)], **more)


@every_method
def test_no_iteration_at_all(method):
    result = flow.solve(triangle(), method=method, max_iter=0, callback=pytest.fail)
    assert (result.status, result.iterations, result.bound) == ("iteration_limit", 0, 3)


@pytest.mark.parametrize(("module", "name"), [(screening, "stranded"), (solver, "check")])
def test_ctrl_c_outside_the_method(monkeypatch, module, name):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(module, name, press)
    result = flow.solve(triangle())
    assert (result.status, result.bound) == ("interrupted", -np.inf)
    assert "interrupted" in repr(result)


@every_method
def test_the_time_of_screening_counts(monkeypatch, method):
    now, stranded = [0.0], screening.stranded

    def slow(network):
        now[0] += 100
        return stranded(network)

    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])
    monkeypatch.setattr(screening, "stranded", slow)
    result = flow.solve(triangle(), method=method, time_limit=10)
    assert (result.status, result.seconds) == ("time_limit", 100)
    assert result.bound <= 4


@every_method
def test_the_number_of_threads_reaches_the_method(monkeypatch, method):
    seen, call = set(), dispatch._call

    def watched(*arguments):
        seen.add(threads_allowed())
        return call(*arguments)

    monkeypatch.setattr(dispatch, "_call", watched)
    flow.solve(triangle(), method=method, threads=37)
    assert seen == {37}
    with pytest.raises(InputError, match="threads must be"):
        flow.solve(triangle(), method=method, threads=0)


def test_an_executor_that_never_answers():
    class Silent:
        def submit(self, *_):
            return Future()

    assert flow.solve(triangle(), executor=Silent(), time_limit=0.01).status == "time_limit"


@every_method
@pytest.mark.parametrize("option", [{"memory_limit": 1}, {"linear_solver": "iterative"}])
def test_iterative_solves(method, option):
    result = flow.solve(flow.read(FREIGHT), method=method, **option)
    assert (result.status, result.objective) == ("optimal", pytest.approx(9370))
    assert ("memory limit" in result.message) == ("memory_limit" in option)
    assert "iterative" in result.message or "CG" in result.message


@pytest.mark.parametrize("method", ["auto", "block", "lp"])
@pytest.mark.parametrize("name", ["cholmod", "embedded"])
def test_a_named_factorization_is_the_one_that_runs(method, name):
    if name == "cholmod":
        pytest.importorskip("sksparse")
    result = flow.solve(flow.read(FREIGHT), method=method, linear_solver=name)
    assert result.objective == pytest.approx(9370)
    assert name in result.message.lower()


def test_a_factorization_that_would_not_run_is_refused():
    with pytest.raises(InputError, match="only factor is dense"):
        flow.solve(triangle(), method="paths", linear_solver="embedded")


def unaligned(values):
    """Read-only as well."""
    array = np.asarray(values)
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@every_method
def test_unaligned_and_mapped_arrays(method, tmp_path):
    def mapped(values):
        path = tmp_path / f"{id(values)}.npy"
        np.save(path, values)
        return np.load(path, mmap_mode="r")

    for place in (unaligned, mapped):
        data = {name: place(v) for name, v in (ARCS | {"supply": [[3.0, 0, -3]]}).items()}
        assert flow.solve(flow.Network(**data), method=method).objective == pytest.approx(4)


@every_method
def test_a_network_unpickled_from_unaligned_buffers(method):
    buffers = []
    stream = pickle.dumps(triangle(), 5, buffer_callback=buffers.append)
    moved = [memoryview(b"\0" + buffer.raw().tobytes())[1:] for buffer in buffers]
    result = flow.solve(pickle.loads(stream, buffers=moved), method=method)
    assert result.objective == pytest.approx(4)


def test_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    network = flow.read(FREIGHT)
    with (
        distributed.LocalCluster(
            n_workers=1, worker_dashboard_address="127.0.0.1:0", **local
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        jobs = [client.submit(flow.solve, network, method=m) for m in ("paths", "block", "lp")]
        results = [*client.gather(jobs), flow.solve(network, executor=client.get_executor())]
    for result in results:
        assert result.objective == pytest.approx(9370)
        assert sum(path.amount for path in result.paths()) == pytest.approx(network.amount.sum())
