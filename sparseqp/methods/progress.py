"""The record of a solve, and the limits that the user set on it."""

from time import perf_counter

from sparseqp.model.residuals import Residuals
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings

COLUMNS = f"{'iter':>5} {'objective':>17} {'primal':>9} {'dual':>9} {'gap':>9} {'seconds':>8}"


class Progress:
    """Counts iterations over all the runs of one solve, logs them and calls the user back."""

    def __init__(self, settings: Settings, objective_sign: int) -> None:
        self._settings, self._sign = settings, objective_sign
        self._began = perf_counter()
        self.history: list[dict[str, float]] = []
        self.iterations = 0
        self.stopped: Status | None = None

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    def say(self, text: str) -> None:
        if self._settings.verbose:
            print(text, flush=True)

    def record(self, residuals: Residuals, quantities: dict[str, float], first: bool) -> None:
        """Note an iterate, which is a run's starting point if ``first``."""
        settings, seconds = self._settings, self.seconds
        self.iterations += not first
        record = {
            "iteration": self.iterations,
            "seconds": seconds,
            "objective": self._sign * residuals.objective,
            "primal": residuals.primal,
            "dual": residuals.dual,
            "gap": residuals.gap,
            **quantities,
        }
        if settings.verbose:
            self._print(record, quantities, first)
        if not first:
            self.history.append(record)
            if settings.callback is not None and settings.callback(record):
                self.stopped = Status.INTERRUPTED
        if settings.max_iter is not None and self.iterations >= settings.max_iter:
            self.stopped = self.stopped or Status.ITERATION_LIMIT
        if settings.time_limit is not None and seconds >= settings.time_limit:
            self.stopped = self.stopped or Status.TIME_LIMIT

    def _print(self, record: dict[str, float], quantities: dict[str, float], first: bool) -> None:
        if first:
            self.say(COLUMNS + "".join(f" {name:>11}" for name in quantities))
        line = "{iteration:5} {objective:17.9e} {primal:9.2e} {dual:9.2e} {gap:9.2e} {seconds:8.2f}"
        self.say(line.format(**record) + "".join(f" {v:11.3g}" for v in quantities.values()))
