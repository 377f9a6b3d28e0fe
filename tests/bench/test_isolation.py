import os
import signal
import threading
import time
from functools import partial

import pytest

from sparseqp.bench.trials import trial
from sparseqp.bench.trials.isolation import JobFailed, isolated

# The first call starts the server that all later children are forked from.
run = partial(isolated, preload=[trial.__name__])


def job(function, *arguments):
    return partial(on_the_clock, function, arguments)


def on_the_clock(function, arguments, start_clock):
    start_clock()
    return function(*arguments)


def test_runs_in_another_process():
    assert run(job(os.getpid), 60) != os.getpid()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ((int, "x"), "ValueError: invalid literal"),
        ((os._exit, 3), "exit code 3"),
        ((signal.raise_signal, signal.SIGTERM), "the process died"),
    ],
)
def test_a_failure_is_reported(call, message):
    with pytest.raises(JobFailed, match=message):
        run(job(*call), 60)


def test_a_hang_is_ended():
    with pytest.raises(TimeoutError):
        run(job(time.sleep, 1000), 0.01)


def test_another_thread_can_stop_it():
    stop = threading.Event()
    stop.set()
    with pytest.raises(JobFailed, match="stopped"):
        run(job(time.sleep, 1000), 1000, stop=stop)
