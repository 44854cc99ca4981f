"""A user's own Dask cluster, as `executor`."""

import ctypes
import logging
import os
import signal
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from executors.test_futures import KEYWORDS, recording
from jobs import alive, command, lines, started, wait_until, write
from oracles import assert_same, bowl_problem, solve

import vede

pytestmark = pytest.mark.lengthy


@contextmanager
def cluster_of(workers, **options):
    from distributed import Client, LocalCluster

    options |= {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=workers, silence_logs=logging.CRITICAL, **options) as cluster,
        Client(cluster) as client,
    ):
        yield cluster, client


def test_the_run_follows_workers_that_are_killed_and_added():
    def meddle(status):
        if status.generation == 2:
            os.kill(int(lines("calls")[-1]), signal.SIGKILL)
        elif status.generation == 3:
            cluster.scale(3)
            client.wait_for_workers(3)

    with cluster_of(2) as (cluster, client):
        result = solve(recording(0.05), executor=client, callback=meddle, **KEYWORDS)
    assert_same(result, solve(bowl_problem(), **KEYWORDS))
    assert len(result.record.timing) == 1 + 3
    assert sorted(lines("loads")) == sorted(set(lines("calls")))


def test_a_design_that_ends_its_worker_fails_alone():
    def crash(x):
        return ctypes.string_at(0) if x[0] > 0.9 else x[0]

    keywords = {"initial": [[0], [1], [0.5]], "evaluations": 3, "population": 4}
    with cluster_of(1) as (_, client):
        result = solve(vede.Problem(crash, [(0, 1)], 1), executor=client, **keywords)
    assert [each.cause for each in result.failed] == [
        "the process was killed by signal 11 (Segmentation fault)"
    ]


def test_with_no_workers_it_says_so_and_keeps_its_time_limit(capsys):
    def f(x):  # it cannot be pickled, which workers in this process do not need
        with lock:
            time.sleep(0.2)
        return x[0], 1 - x[0]

    lock = threading.Lock()
    with cluster_of(1, processes=False, protocol="tcp") as (cluster, client):
        leave = {"population": 4, "callback": lambda _: cluster.scale(0) and False}
        result = solve(vede.Problem(f, [(0, 1)], 2), executor=client, time_limit=4.5, **leave)
    assert (result.stop_reason, result.failures) == ("time_limit", 0)
    assert 4 <= result.evaluations < 12
    assert "There are no workers" in capsys.readouterr().err


def test_an_adaptive_cluster_grows_for_it():
    def f(x):
        time.sleep(0.2)
        return x[0], 1 - x[0]

    with cluster_of(0, processes=False, protocol="tcp") as (cluster, client):
        cluster.adapt(maximum=4, interval="100ms", target_duration="100ms", wait_count=100)
        result = solve(vede.Problem(f, [(0, 1)], 2), executor=client, workers=2, evaluations=20)
    assert len(result.record.timing) == 1 + 2


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_simulator_outlives_its_run(number):
    write("p.sh", f"echo $$ >> {Path.cwd()}/pids; exec sleep 200")
    write("p.toml", 'command = "sh p.sh {{x}}"\nobjectives = ["a", "b"]\nvariables.x = [0, 1]\n')
    with cluster_of(1, processes=False, protocol="tcp") as (cluster, _):
        client = f"distributed.Client({cluster.scheduler_address!r})"
        script = f"import distributed, vede; vede.optimize('p.toml', executor={client})"
        with started(command("-c", script)) as master:
            wait_until(lambda: lines("pids"))
            master.send_signal(number)
            wait_until(lambda: not alive(int(lines("pids")[0])), 10)
