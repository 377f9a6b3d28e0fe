"""One call of a solver, of any family: its clock, its limits, its log and its Ctrl-C."""

from math import inf
from typing import Self

import numpy as np

from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.clock import Clock, OutOfTime, running
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings

WIDE_COLUMNS = ("objective", "bound")  # these get ten digits in the log, the others three
BLAS_LIMIT = one_blas_thread.once_engaged()


class Run(Clock):
    """Counts the iterations of a call, logs them, calls the user back and applies the limits.

    Work goes inside ``with run:``. There `check_clock` sees the time limit, and Ctrl-C or
    `OutOfTime` ends the block and sets ``stopped``, so the code after it can return the best answer
    so far. A run that is made inside another one shares its deadline and its Ctrl-C.

    Attributes
    ----------
    stopped : Status or None
        The limit or interruption that has ended the call.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.time_limit, settings.verbose)
        self.settings, self.threads = settings, settings.threads or self.threads
        self.history: list[dict[str, float]] = []
        self.iterations = 0
        self.stopped: Status | None = None
        self._headings: list[str] = []
        self._depth = 0  # of the blocks that are open on this run

    def __enter__(self) -> Self:
        if not self._depth:
            BLAS_LIMIT.__enter__()
            self._quiet = np.errstate(all="ignore")
            self._quiet.__enter__()
            self._token = running.set(self)
        self._depth += 1
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        self._depth -= 1
        if not self._depth:
            running.reset(self._token)
            self._quiet.__exit__(None, None, None)
            BLAS_LIMIT.__exit__()
        if error is None:
            return False
        if isinstance(error, KeyboardInterrupt):
            self._interrupt()
        elif isinstance(error, OutOfTime):
            self.stopped = self.stopped or Status.TIME_LIMIT
        return isinstance(error, KeyboardInterrupt | OutOfTime)

    def record(self, figures: dict[str, float], counts: bool = True) -> Status | None:
        """Note an iterate, and say why to stop, if at all. A starting point does not count."""
        settings = self.settings
        self.iterations += counts
        record = {"iteration": self.iterations, "seconds": self.seconds, **figures}
        if self.verbose:
            self._print(record)
        if counts:
            self.history.append(record)
            if settings.callback is not None and self._callback_stops(record):
                self.stopped = Status.INTERRUPTED
        self._apply_limits()
        return self.stopped

    def catch_up(self, records: list[dict[str, float]]) -> None:
        """Add numbered records that nobody was waiting for, and apply the limits."""
        self.history += records
        self.iterations += len(records)
        self._apply_limits()

    def say(self, text: str) -> None:
        self._headings = []
        super().say(text)

    def _apply_limits(self) -> None:
        most = self.settings.max_iter
        if most is not None and self.iterations >= most:
            self.stopped = self.stopped or Status.ITERATION_LIMIT
        if self.deadline < inf and self.seconds_left <= 0:
            self.stopped = self.stopped or Status.TIME_LIMIT

    def _interrupt(self) -> None:
        self.stopped = Status.INTERRUPTED
        if isinstance(self.outer, Run):
            self.outer._interrupt()

    def _callback_stops(self, record: dict[str, float]) -> bool:
        """A solve that the user starts from a callback is no part of this one."""
        assert self.settings.callback is not None
        token = running.set(None)
        try:
            return bool(self.settings.callback(record))
        finally:
            running.reset(token)

    def _print(self, record: dict[str, float]) -> None:
        cells = {"iter": f"{record['iteration']:5}", "seconds": f"{record['seconds']:8.2f}"}
        for name, value in list(record.items())[2:]:
            text = f"{value:17.9e}" if name in WIDE_COLUMNS else f"{value:9.3g}"
            cells[name] = text.rjust(len(name))
        if list(cells) != self._headings:
            self._headings = list(cells)
            super().say(" ".join(name.rjust(len(cell)) for name, cell in cells.items()))
        super().say(" ".join(cells.values()))
