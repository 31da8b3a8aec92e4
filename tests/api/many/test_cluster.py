"""A real Dask scheduler and two workers, each a process of its own on the loopback interface."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from typing import NamedTuple

import pytest
from support.many_series import QUICK, QUICK_FLAGS, contents, sensors, statuses, write_table

import fis_hw
from fis_hw import InputError
from fis_hw.api.many import cluster as many_cluster
from fis_hw.api.many.command import train_many
from fis_hw.api.many.folder import ModelFolder

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(NamedTuple):
    address: str
    client: object
    processes: dict


@pytest.fixture
def cluster(tmp_path):
    home = tmp_path / "cluster"
    home.mkdir()
    processes = {}
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=home,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(home)},
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            processes[process.pid] = process
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        announced = home / "scheduler.json"
        while not (announced.exists() and announced.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(announced.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "2")
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=300)
        yield Cluster(address, client, processes | {"scheduler": scheduler})


def after_first_model(patch, action):
    add, actions = ModelFolder.add, [action]

    def add_and_act(*arguments, **keywords):
        add(*arguments, **keywords)
        while actions:
            actions.pop()()

    patch.setattr(ModelFolder, "add", add_and_act)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_and_then_its_scheduler(cluster, cli, tmp_path, monkeypatch):
    # The workers' folder is another, so these relative paths mean nothing to them.
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / "plant.csv", sensors(30) | {"stuck": [1] * 120})
    options = QUICK | {"holdout": 20}
    train_many("plant.csv", "here", jobs=1, **options)

    with monkeypatch.context() as patch:
        patch.setattr(fis_hw, "__version__", "0.0.0")
        with pytest.raises(InputError, match=r"0\.0\.0 is not installed on .*the scheduler"):
            train_many("plant.csv", "there", scheduler=cluster.address, **options)

    victim, pid = next(iter(cluster.client.run(os.getpid).items()))

    def perform(task, threads):
        from pathlib import Path

        from fis_hw.api.many.tasks import perform

        if os.getpid() == pid:
            # It never finishes, so it is sure to die with work in hand.
            Path("busy").touch()
            time.sleep(600)
        return perform(task, threads)

    def kill_worker():
        while not (tmp_path / "cluster" / "busy").exists():
            time.sleep(0.05)
        assert cluster.client.processing()[victim]
        cluster.processes[pid].kill()

    flags = ["--each", "column", "--scheduler", cluster.address, "--holdout", 20, "--json"]
    with monkeypatch.context() as patch:
        patch.setattr(many_cluster, "perform", perform)
        after_first_model(patch, kill_worker)
        done = cli("train", "plant.csv", "-o", "there", *flags, *QUICK_FLAGS)
    summary = json.loads(done.stdout)
    assert (done.status, summary["trained"], summary["failed"]) == (1, 30, 1)
    assert len(cluster.client.nthreads()) == 1
    assert contents(tmp_path / "there") == contents(tmp_path / "here")

    cluster.client.close()
    with monkeypatch.context() as patch, dask.config.set({"distributed.comm.timeouts.connect": 3}):
        after_first_model(patch, cluster.processes["scheduler"].kill)
        with pytest.raises(InputError, match="lost the connection"):
            train_many("plant.csv", "cut", scheduler=cluster.address, **options)
    assert "resumed" in statuses(train_many("plant.csv", "cut", jobs=1, **options))
    assert contents(tmp_path / "cut") == contents(tmp_path / "here")


def test_no_scheduler_at_the_address(tmp_path):
    table = write_table(tmp_path / "plant.csv", sensors(2))
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": 0.2}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            train_many(table, tmp_path / "models", scheduler=address)


def test_dask_is_an_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'dask\[distributed\]>="):
        train_many(write_table(tmp_path / "t.csv", sensors(2)), tmp_path / "m", scheduler="any")
