"""The clock stands still in these tests, with as much time left as each one says."""

from threading import Event

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings
from sparseqp.linalg.backends import cholmod, ordering
from sparseqp.linalg.backends.factor import make_factor
from sparseqp.linalg.forms._assembly import augmented_triangle
from sparseqp.linalg.indefinite import IndefiniteSystem
from sparseqp.linalg.iterative._incomplete import IncompleteLDL
from sparseqp.linalg.iterative.curvature import least_curvature
from sparseqp.linalg.limits import timing
from sparseqp.linalg.unsymmetric import UnsymmetricSystem
from sparseqp.model.arrays import canonical, zeros
from sparseqp.model.clock import Clock, OutOfTime, running
from tests.linalg.iterative.systems import laplacian

SIZE = 22**3
needs_cholmod = pytest.mark.skipif(not cholmod.available(), reason="scikit-sparse is not installed")


@pytest.fixture
def leave(monkeypatch):
    monkeypatch.setattr(timing, "_pace", lambda: 1.0)
    clock = Clock()
    clock.threads = 1  # only the calling thread looks at the clock, so it is to do all the work
    token = running.set(clock)
    yield lambda seconds: monkeypatch.setattr(Clock, "seconds_left", seconds)
    running.reset(token)


@pytest.fixture(scope="module")
def cube():
    start, index, values = augmented_triangle(laplacian(22), zeros(0, SIZE))
    return ordering.analyse(start, index), values


def test_the_forecast_follows_the_pace_of_the_machine(leave, monkeypatch):
    leave(3.0)
    assert timing.fits(2e9)
    monkeypatch.setattr(timing, "_pace", lambda: 2.0)
    assert not timing.fits(2e9)


def test_without_a_limit_nothing_is_measured(monkeypatch):
    monkeypatch.setattr(timing, "_pace", lambda: pytest.fail("the pace was measured"))
    assert timing.fits(1e18)


def test_a_repeated_call_is_judged_by_its_measured_time(leave, monkeypatch):
    monkeypatch.setattr(timing, "perf_counter", iter([0.0, 5.0]).__next__)
    leave(3.0)
    timed = timing.Timed(1e9)
    with timed:
        pass
    with pytest.raises(OutOfTime), timed:
        pytest.fail("it began")


def test_a_long_ordering_is_abandoned(leave):
    release = Event()
    leave(1.0)
    with pytest.raises(OutOfTime):
        timing.abandonable(lambda: (leave(0.0), release.wait(60)), 1e9)
    release.set()


def test_a_long_ordering_hands_back_its_result_or_its_error():
    assert timing.abandonable(lambda: 7, 1e9) == 7
    with pytest.raises(ZeroDivisionError):
        timing.abandonable(lambda: 1 / 0, 1e9)


@needs_cholmod
def test_what_cannot_be_stopped_is_left_out_when_time_is_short(leave, cube):
    analysis, values = cube
    assert ordering.dissected(analysis).ordering == "METIS"
    assert "CHOLMOD" in make_factor(analysis, SIZE).name
    leave(0.05)
    assert ordering.dissected(analysis) is analysis
    assert "embedded" in make_factor(analysis, SIZE).name
    leave(0.01)
    with pytest.raises(OutOfTime):
        make_factor(analysis, SIZE, "cholmod").factor(values)


def test_the_kernels_stop_part_way_and_can_start_again(leave, cube):
    analysis, values = cube
    factor, ones, P = make_factor(analysis, SIZE, "embedded"), np.ones(SIZE), laplacian(22)
    leave(0.0)
    with pytest.raises(OutOfTime):
        factor.factor(values)
    with pytest.raises(OutOfTime):
        IncompleteLDL(analysis.order, ones, 10 * P.nnz).factor(P, 0.01, 0.0, 1e9)
    with pytest.raises(OutOfTime):
        least_curvature(P, ones)
    leave(1e3)
    factor.factor(values)
    assert factor.solve(P @ ones) == pytest.approx(ones)


@pytest.mark.parametrize("linear_solver", ["embedded", "iterative"])
def test_an_unsymmetric_system_keeps_the_limit(leave, linear_solver):
    N = canonical(-sp.eye_array(SIZE))
    system = UnsymmetricSystem(laplacian(22), N, Settings(linear_solver=linear_solver))
    system.factor(np.ones(SIZE))
    leave(0.0)
    with pytest.raises(OutOfTime):
        system.solve(np.ones(SIZE), 1e-8)


@pytest.mark.parametrize("linear_solver", ["auto", "embedded"])
def test_an_indefinite_system_keeps_the_limit(leave, linear_solver):
    lower = sp.tril(laplacian(22), format="coo")
    system = IndefiniteSystem(lower.row, lower.col, SIZE, linear_solver)
    leave(0.01)
    with pytest.raises(OutOfTime):
        system.factor(lower.data, np.zeros(SIZE))
