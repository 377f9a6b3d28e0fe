"""Run a job in a process of its own, so that a crash or a hang costs only that job."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any, TypeVar

T = TypeVar("T")

SET_UP_LIMIT = 600.0  # seconds for whatever a job does before its clock starts
POLL = 0.1  # seconds
_starting = threading.Lock()


class JobFailed(Exception):
    """The job raised an error, or its process died."""


def isolated(
    job: Callable[[Callable[[], None]], T],
    limit: float,
    preload: Sequence[str] = (),
    stop: threading.Event | None = None,
) -> T:
    """The value of ``job(start_clock)``. TimeoutError if it runs ``limit`` seconds past that call.

    Where the system can, children are forked from a server that has imported ``preload``, and so
    start in milliseconds. Another thread can end the job by setting ``stop``.
    """
    context: Any = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")
    context.set_forkserver_preload(list(preload))
    ours, theirs = context.Pipe()
    child = context.Process(target=_child, args=(job, theirs), daemon=True)
    with theirs:
        _start(child)
    try:
        kind, value = _receive(ours, SET_UP_LIMIT, stop)
        while kind == "started":
            kind, value = _receive(ours, limit, stop)
    except (EOFError, ConnectionError):
        child.join()
        kind, value = "error", _cause_of_death(child.exitcode)
    finally:
        child.kill()
        child.join()
        ours.close()
    if kind == "error":
        raise JobFailed(value)
    return value


def _receive(pipe: Any, limit: float, stop: threading.Event | None) -> tuple[str, Any]:
    deadline = monotonic() + limit
    while not pipe.poll(POLL):
        if stop is not None and stop.is_set():
            return "error", "stopped"
        if monotonic() > deadline:
            raise TimeoutError(f"stopped after {limit:g} s")
    return pipe.recv()


def _start(child: Any) -> None:
    # A Dask worker is a daemon, which may not have children lest they outlive it. Ours cannot.
    parent = multiprocessing.current_process()
    with _starting:
        was_daemon, parent.daemon = parent.daemon, False
        try:
            child.start()
        finally:
            parent.daemon = was_daemon


def _child(job: Callable[[Callable[[], None]], Any], pipe: Any) -> None:
    if hasattr(os, "setpgrp"):
        os.setpgrp()  # Ctrl-C is for the parent; a solve would take it for an answer
    os.dup2(2, 1)  # the parent's output is a table or JSON
    threading.Thread(target=_exit_with_parent, args=(pipe,), daemon=True).start()
    try:
        pipe.send(("value", job(lambda: pipe.send(("started", None)))))
    except Exception as error:
        pipe.send(("error", f"{type(error).__name__}: {error}"))


def _exit_with_parent(pipe: Any) -> None:
    with suppress(EOFError, OSError):
        pipe.recv()
    os._exit(1)


def _cause_of_death(code: int) -> str:
    cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return f"the process died: {cause}"
