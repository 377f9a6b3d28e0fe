"""The record of a solve, and the limits that the user set on it."""

from time import perf_counter

from sparseqp.model.residuals import Residuals
from sparseqp.model.result import Status
from sparseqp.model.settings import Settings

FORMATS = {"objective": (17, 9)}  # a column's width and decimals, where they are not 9 and 2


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
        measures = {
            "objective": self._sign * residuals.objective,
            "primal": residuals.primal,
            "dual": residuals.dual,
            "gap": residuals.gap,
        }
        self.note(measures, quantities, first)

    def note(self, measures: dict[str, float], quantities: dict[str, float], first: bool) -> None:
        """As `record`, for a problem that has other measures of an iterate than a QP has."""
        settings, seconds = self._settings, self.seconds
        self.iterations += not first
        record = {"iteration": self.iterations, "seconds": seconds, **measures, **quantities}
        if settings.verbose:
            self._print(measures, quantities, first)
        if not first:
            self.history.append(record)
            if settings.callback is not None and settings.callback(record):
                self.stopped = Status.INTERRUPTED
        if settings.max_iter is not None and self.iterations >= settings.max_iter:
            self.stopped = self.stopped or Status.ITERATION_LIMIT
        if settings.time_limit is not None and seconds >= settings.time_limit:
            self.stopped = self.stopped or Status.TIME_LIMIT

    def _print(self, measures: dict[str, float], quantities: dict[str, float], first: bool) -> None:
        cells = {"iter": f"{self.iterations:5}"}
        for name, value in measures.items():
            cells[name] = "{:{}.{}e}".format(value, *FORMATS.get(name, (9, 2)))
        cells["seconds"] = f"{self.seconds:8.2f}"
        cells |= {name: f"{value:11.3g}" for name, value in quantities.items()}
        if first:
            self.say(" ".join(name.rjust(len(cell)) for name, cell in cells.items()))
        self.say(" ".join(cells.values()))
