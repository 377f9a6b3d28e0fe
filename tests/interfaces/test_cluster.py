"""A real Dask cluster: a scheduler and two worker processes, on loopback."""

import json
import os
import signal
import socket
from contextlib import suppress

import pytest

from sparseqp import flow, solve_many, verify
from sparseqp.bench import generators, planted, sets
from sparseqp.bench.trials import runner
from sparseqp.cli import main

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_bench_on_the_cluster(client, capsys, monkeypatch):
    monkeypatch.setattr(runner, "run_here", None)
    folder = sets.DATASETS / "examples"
    arguments = folder, "shortage.mps", "--scheduler", client.scheduler.address
    assert main(["bench", *arguments, "--json"]) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    assert [record["status"] for record in results] == ["infeasible"]


def test_flow_pricing_on_the_cluster(client):
    network = flow.read(sets.DATASETS / "examples" / "freight_arcs.csv")
    with distributed.get_task_stream(client) as tasks:
        spread = flow.solve(network, method="paths", executor=client)
    assert tasks.data
    assert spread.status == "optimal"
    assert spread.objective == pytest.approx(flow.solve(network).objective)


def test_problems_in_memory(client):
    problems = [generators.portfolio(2_000, seed) for seed in range(4)]
    *results, error = solve_many([*problems, "absent.mps"], client, return_exceptions=True)
    assert all(map(verify, problems, results))
    assert "absent.mps" in str(error)


def test_no_result_is_lost_when_a_worker_is_killed(client, tmp_path):
    """The first worker to reach a third solve dies. The scheduler decides which one that is."""
    victim = tmp_path / "victim"

    def die_in_the_third_solve(record):
        if record["iteration"] == 2:
            solves = tmp_path / str(os.getpid())
            with solves.open("a") as tally:
                tally.write("x")
            if solves.read_text() == "xxx":
                with suppress(FileExistsError):
                    os.link(solves, victim)
                    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    known = [planted.optimal(40, 25, seed) for seed in range(24)]
    results = solve_many([k.problem for k in known], client, callback=die_in_the_third_solve)
    assert victim.read_text() == "xxx", "a worker that had lived would have counted on"
    assert [r.objective for r in results] == pytest.approx([k.objective for k in known])


def test_no_scheduler_at_the_address(monkeypatch, capsys):
    monkeypatch.setattr(runner, "CONNECT_TIMEOUT", 0.2)
    with socket.socket() as deaf:  # ours, and not listening
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["bench", "builtin", "--scheduler", address]) == 2
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err
