"""Studies on a real Dask scheduler and its workers, all on 127.0.0.1."""

import importlib
import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from pulsedesigner.studies import EngineSettings, cluster, run_study
from pulsedesigner.studies.engine import run_tasks
from solvers import InputError
from tests.studies import dask_node
from tests.studies.small_study import ONE_JOB, ROOT, blas_threads, small_study, untimed


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", dask_node.loopback_only(socket.socket.connect))


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler, or with its address a worker; gives the process."""
    pytest.importorskip("distributed")
    with ExitStack() as stack:

        def start(*address):
            process = subprocess.Popen(
                [sys.executable, "-m", dask_node.__name__, *address],
                cwd=tmp_path,
                env=os.environ | {"PYTHONPATH": str(ROOT)},
                stdout=subprocess.PIPE,
                text=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


def address_of(process):
    address = process.stdout.readline().strip()
    assert address.startswith("tcp://127.0.0.1:")
    return address


def test_a_cluster_gives_the_local_table_whatever_is_lost(start, tmp_path, monkeypatch):
    scheduler = start()
    engine = EngineSettings(scheduler=address_of(scheduler))
    workers = [start(engine.scheduler) for _ in range(2)]
    study = small_study(trials=15)
    local = untimed(run_study(study, ONE_JOB))
    assert len({address_of(worker) for worker in workers}) == 2

    seen = [value for _, value in run_tasks(blas_threads, range(12), engine)]
    assert {pid for pid, _ in seen} == {worker.pid for worker in workers}
    assert all(threads == {1} for _, threads in seen)
    assert untimed(run_study(study, engine)) == local

    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "only_here.py").write_text("def work(task): return task")
    monkeypatch.syspath_prepend(tmp_path / "here")
    with pytest.raises(InputError, match="install the same version"):
        list(run_tasks(importlib.import_module("only_here").work, [1], engine))

    killed_at = []

    def killing(process):
        def progress(update):
            if update.result.count >= 3 and process.poll() is None:
                killed_at.append(update.result.count)
                process.kill()
                process.wait()

        return progress

    assert untimed(run_study(study, engine, progress=killing(workers[0]))) == local
    assert killed_at[0] < len(local) / 2

    journal = tmp_path / "journal"
    with pytest.raises(InputError, match="no longer answers"):
        run_study(study, engine, journal=journal, progress=killing(scheduler))
    updates = []
    assert untimed(run_study(study, ONE_JOB, journal=journal, progress=updates.append)) == local
    assert updates[0].resumed >= killed_at[1]


def test_a_cluster_without_workers_says_so(start, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 0.1)
    with pytest.raises(InputError, match="has no workers: start some"):
        run_study(small_study(), EngineSettings(scheduler=address_of(start())))


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("tcp://127.0.0.1:{}", "No Dask scheduler answers at"),
        ("tcp://127.0.0.1", "write it as tcp://HOST:PORT"),
        ("http://127.0.0.1:{}", "write it as tcp://HOST:PORT"),
    ],
)
def test_a_scheduler_that_is_not_there(address, message, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind((dask_node.HOST, 0))
        engine = EngineSettings(scheduler=address.format(silent.getsockname()[1]))
        with pytest.raises(InputError, match=message):
            run_study(small_study(), engine)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'pulsedesigner\[cluster\]'"):
        run_study(small_study(), EngineSettings(scheduler="tcp://127.0.0.1"))
