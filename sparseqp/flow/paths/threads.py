"""Independent jobs on the threads that a call may use."""

from collections.abc import Callable, Sequence
from contextvars import copy_context
from threading import Thread
from typing import TypeVar

from sparseqp.linalg.threads import threads_allowed
from sparseqp.model.clock import check_clock

T = TypeVar("T")


def on_threads(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """The results of jobs that release the GIL. A failure, or the time limit, ends them early."""
    results: dict[int, T] = {}
    waiting, failures = iter(enumerate(jobs)), list[BaseException]()

    def work() -> None:
        try:
            for number, job in waiting:
                if failures:
                    return
                if number:
                    check_clock()
                results[number] = job()
        except BaseException as failure:
            failures.append(failure)

    helpers = []
    for _ in range(min(threads_allowed(), len(jobs)) - 1):
        helper = Thread(target=copy_context().run, args=(work,), daemon=True)
        try:
            helper.start()
        except RuntimeError:  # the process may have no more threads
            break
        helpers.append(helper)
    work()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
    return [results[number] for number in range(len(jobs))]
