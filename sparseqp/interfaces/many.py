"""Many problems at once, on threads, processes or a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import contextmanager
from copy import copy
from functools import partial
from itertools import pairwise
from math import inf
from os import PathLike
from threading import Semaphore
from typing import Any, TypeVar

import numpy as np

from sparseqp.io.formats import read
from sparseqp.io.text import FilePath
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.linalg.threads.allowance import cores
from sparseqp.model import InputError, Problem, Result, Status
from sparseqp.model.compiled.gil import Turns
from sparseqp.model.settings import Settings, with_options
from sparseqp.solver import solve

T = TypeVar("T")
SMALL_ENTRIES = 20_000  # of a problem that may share a job: some milliseconds
BATCH_ENTRIES = 400_000  # of the problems in one job, which cannot be cancelled once it runs
LEAST_BATCHES = 100  # so that every worker of a cluster gets some
POLL = 0.5  # seconds between looks at what threads have finished


def solve_many(
    problems: Iterable[Problem | FilePath],
    executor: Any = None,
    *,
    return_exceptions: bool = False,
    **options: Any,
) -> list[Any]:
    """Solve independent problems, and return their results in the same order.

    Parameters
    ----------
    problems : iterable of Problem or paths
        A file is read by the worker that solves it.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the solves run; it is left open. By default they run here, one after another.
    return_exceptions : bool
        Put the error of a problem that raises one in its place in the list, and go on. By default
        the first error is raised and the problems not yet started are cancelled.
    **options
        As in `sparseqp.Settings`; they apply to each problem. ``threads`` is 1 by default.

    Returns
    -------
    list of Result

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> problems = [Problem(P=[[2]], q=[-2 * k]) for k in (1, 2, 3)]
    >>> with ThreadPoolExecutor(2) as pool:
    ...     [round(result.objective, 6) for result in solve_many(problems, pool)]
    [-1.0, -4.0, -9.0]
    """
    settings = with_options(None, options | {"threads": options.get("threads") or 1})
    if isinstance(problems, Problem | str | PathLike):
        raise InputError("solve_many takes a list of problems; for one, call sparseqp.solve")
    if not np.iterable(problems):
        raise InputError(f"solve_many takes a list of problems, not {type(problems).__name__}")
    given = list(problems)
    batches = _batches(given)
    calls = [partial(_solve_each, given[batch], settings, return_exceptions) for batch in batches]
    if isinstance(executor, ThreadPoolExecutor) and len(batches) < len(given):
        # Threads beyond the cores could not take turns at the GIL, and would slow the others.
        seats = Semaphore(cores())
        calls = [partial(_seated, seats, call) for call in calls]
    results: list[Any] = [None] * len(given)
    with running(calls, executor) as finished:
        for number, outcome in finished:
            batch = batches[number]
            try:
                outcomes = outcome()
            except Exception as error:  # the executor's own, such as a worker's death
                outcomes = [copy(error) for _ in given[batch]] if len(given[batch]) > 1 else [error]
            for index, result in enumerate(outcomes, batch.start):
                if isinstance(result, Exception):
                    result.add_note(f"in problem {index} of solve_many")
                    if not return_exceptions:
                        raise result
                results[index] = result
    return results


def _batches(problems: list[Any]) -> list[slice]:
    """Runs of small problems, which are solved sooner than an executor could hand each over."""
    starts: list[int] = []
    entries = inf
    for index, problem in enumerate(problems):
        size = inf
        if isinstance(problem, Problem):
            size = len(problem.P.data) + len(problem.A.data) + problem.n + problem.m
        size = size if size <= SMALL_ENTRIES else inf
        entries += size
        if entries > BATCH_ENTRIES or index - starts[-1] >= len(problems) // LEAST_BATCHES:
            starts.append(index)
            entries = size
    return [slice(*ends) for ends in pairwise([*starts, len(problems)])]


@contextmanager
def running(
    calls: list[partial[T]], executor: Any
) -> Iterator[Iterable[tuple[int, Callable[[], T]]]]:
    """Start the calls. Gives, as each ends, its index and a function that returns or raises.

    Leaving the block cancels the calls that have not started.
    """
    if executor is None:
        yield enumerate(calls)
        return
    if not hasattr(executor, "submit"):
        raise InputError(
            "executor must be a concurrent.futures executor or a Dask client, "
            f"not {type(executor).__name__}"
        )
    submit: Callable[..., Any] = executor.submit
    completed: Callable[..., Iterable[Any]] = as_completed
    if isinstance(executor, ThreadPoolExecutor):
        completed = _polled
    elif hasattr(executor, "get_executor"):
        # A Dask client. Its adapter to concurrent.futures takes a result for an error if the
        # worker dies just after handing it over, so Dask's own futures are used.
        from distributed import as_completed as as_completed_on_dask

        submit = partial(executor.submit, pure=False)
        completed = partial(as_completed_on_dask, loop=executor.loop)
    futures: dict[Any, int] = {}
    try:
        for index, call in enumerate(calls):
            futures[submit(call)] = index
        yield ((futures[future], future.result) for future in completed(list(futures)))
    finally:
        for future in futures:
            if not future.done():
                future.cancel()


def _polled(futures: list[Future[T]]) -> Iterator[Future[T]]:
    """As `as_completed`. Waking for each one would slow the workers, by asking for the GIL."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, POLL)
        yield from (future for future in futures if future in done)


def _seated(seats: Semaphore, call: Callable[[], T]) -> T:
    with seats:
        return call()


def _solve_each(problems: list[Any], settings: Settings, goes_on: bool) -> list[Any]:
    """The result or the error of each problem: up to the first error, unless it ``goes_on``."""
    outcomes: list[Result | Exception] = []
    with Turns(cores()), one_blas_thread.once_engaged():  # so BLAS is limited once for them all
        for problem in problems:
            try:
                outcomes.append(_solve(problem, settings))
            except Exception as error:
                outcomes.append(error)
                if not goes_on:
                    break
    return outcomes


def _solve(problem: Problem | FilePath, settings: Settings) -> Result:
    if isinstance(problem, str | PathLike):
        problem = read(problem)
    result = solve(problem, settings)
    # A solve answers Ctrl-C with its best point, but the user means to stop the whole batch.
    if result.status == Status.INTERRUPTED and settings.callback is None:
        raise KeyboardInterrupt
    return result
