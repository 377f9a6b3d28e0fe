"""Run many trials: one after another, several at a time, or on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from threading import Event

from sparseqp.bench.results.records import UNSOLVED, Record
from sparseqp.bench.trials.trial import Trial, run_trial, run_with_files
from sparseqp.interfaces.many import running
from sparseqp.model.errors import InputError, require

CONNECT_TIMEOUT = 10  # seconds

Keep = Callable[[Record], None]


def run_here(trials: list[Trial], jobs: int, keep: Keep) -> None:
    """Pass each record to ``keep`` as it comes."""
    stop = Event()
    calls = [
        partial(run_trial, trial if jobs == 1 else _beside_others(trial), stop) for trial in trials
    ]
    with ThreadPoolExecutor(jobs) as pool:  # each thread only waits for its process
        try:
            with running(calls, pool if jobs > 1 else None) as finished:
                for _, record in finished:
                    keep(record())
        finally:
            stop.set()


def run_on_cluster(trials: list[Trial], address: str, keep: Keep) -> None:
    """`run_here` on Dask's workers, which are sent the files that they need."""
    dask = require("distributed", "dask", "--scheduler")
    contents = {
        file.name: (trial.folder / file.name).read_bytes()
        for trial in trials
        for file in trial.case.files
    }
    calls = [
        partial(
            run_with_files,
            _beside_others(trial),
            {f.name: contents[f.name] for f in trial.case.files},
        )
        for trial in trials
    ]
    try:
        client = dask.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client, running(calls, client) as finished:
        for index, outcome in finished:
            try:
                record = outcome()
            except dask.KilledWorker:
                note = "every worker that took this problem died"
                record = trials[index].record(UNSOLVED, "error", note=note)
            except Exception as error:
                raise InputError(
                    f"the cluster at {address} failed ({error!r}); "
                    "check that it is up, and that its workers have this version of sparseqp"
                ) from error
            keep(record)


def _beside_others(trial: Trial) -> Trial:
    """A trial that shares its machine has one thread, unless the user has said how many."""
    return replace(trial, options={"threads": 1} | trial.options)
