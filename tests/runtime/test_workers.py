"""Cores and a real Dask cluster on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading

import corpus
import dask
import distributed
import processes
import pytest

import exactrob
from exactrob.solve import ledger


@pytest.fixture
def short_tasks(monkeypatch):
    for name in ("TASK_STEPS", "SHORT_TASK_STEPS"):
        monkeypatch.setattr(ledger, name, 20_000)


@pytest.fixture(scope="module")
def client():
    exactrob.exact(corpus.model("wagner5"))  # compiles once, for the workers' cache too
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    # On a busy machine a killed worker may be slow to restart, and Dask would give it up.
    patience = dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"})
    with patience, distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.usefixtures("short_tasks")
@pytest.mark.parametrize("jobs", [1, 2, 7])
def test_the_fraction_is_the_same_for_any_jobs(jobs):
    result = exactrob.exact(corpus.model("wagner5"), budget=exactrob.Budget(jobs=jobs)).to_dict()
    assert all(result[key] == corpus.EXPECTED["wagner5"][key] for key in ("exact", "satisfying"))


def test_small_models_start_no_workers(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    assert exactrob.exact(corpus.model("ncc"), budget=exactrob.Budget(jobs=8)).exact == corpus.answer("ncc")


@pytest.mark.xdist_group("cluster")
class TestCluster:
    def test_the_command_line_sends_the_work_there(self, cli, client):
        with distributed.get_task_stream(client) as tasks:
            outcome = cli(
                corpus.path("fission_yeast"), "--exact", "--json", "--scheduler", client.scheduler.address
            )
        assert outcome.json["exact"] == corpus.EXPECTED["fission_yeast"]["exact"]
        assert len(tasks.data) > 2

    @pytest.mark.usefixtures("short_tasks")
    def test_a_worker_is_killed_in_the_middle(self, client):
        victims, killed = list(client.run(os.getpid).values()), []

        def kill_one(_):
            if not killed and 0 < budget.bounds[0] < budget.bounds[1]:
                killed.append(victims[0])
                os.kill(victims[0], signal.SIGKILL)

        budget = exactrob.Budget(client=client, progress=kill_one, timeout=200)
        result = exactrob.exact(corpus.model("wagner5"), engine="search", budget=budget).to_dict()
        assert killed
        assert all(result[key] == corpus.EXPECTED["wagner5"][key] for key in ("exact", "satisfying"))
        client.wait_for_workers(2, timeout=60)

    def test_bounds(self, client):
        result = exactrob.bounds(corpus.model("fission_yeast"), "1e-3", budget=exactrob.Budget(client=client))
        assert result.bounds[0] <= corpus.answer("fission_yeast") <= result.bounds[1]

    @pytest.mark.parametrize(
        "module", ["exactrob", "exactrob.runtime.cluster"], ids=["at the start", "in a task"]
    )
    def test_a_worker_with_another_version(self, cli, client, module):
        def set_version(version):
            import importlib

            importlib.import_module(module).__version__ = version

        client.run(set_version, "0.0.1")
        try:
            outcome = cli(corpus.path("wagner5"), "--exact", "--scheduler", client.scheduler.address)
        finally:
            client.run(set_version, exactrob.__version__)
        assert outcome.status == 2
        assert "has exactrob 0.0.1" in outcome.err


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr("exactrob.runtime.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:  # bound, so that nothing else can be listening there
        ours.bind(("127.0.0.1", 0))
        outcome = cli("mi.yaml", "--exact", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert outcome.status == 2
    assert "cannot reach a Dask scheduler" in outcome.err


@contextlib.contextmanager
def dask_process(*arguments):
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    command = [sys.executable, "-m", "dask", *map(str, arguments), *loopback]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_scheduler_that_dies_gets_one_line(tmp_path):
    (tmp_path / "hard.yaml").write_text(corpus.dense_wagner(7))
    found, saved = tmp_path / "scheduler.json", tmp_path / "saved"
    with dask_process("scheduler", "--port", 0, "--scheduler-file", found) as scheduler:
        processes.wait_until(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        arguments = tmp_path / "hard.yaml", "--exact", "--checkpoint", saved, "--scheduler", address
        with (
            dask_process("worker", address, "--no-nanny", "--nthreads", 1),
            processes.started(*arguments) as count,
        ):
            processes.wait_until(saved.exists)
            first = saved.read_text()
            processes.wait_until(lambda: saved.read_text() != first)
            scheduler.kill()
            out, err = count.communicate(timeout=120)
    assert (count.returncode, out) == (2, "")
    assert processes.messages(err) == "exactrob: the connection to the Dask scheduler was lost\n"
