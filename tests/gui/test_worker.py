import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulsedesigner.gui.kit.messages import Decoder, encode
from pulsedesigner.gui.kit.worker import Worker, WorkerError
from solvers import InputError
from tests.gui import jobs


def outcome(qtbot, signal):
    with qtbot.waitSignal(signal, timeout=30_000) as caught:
        pass
    return caught.args[0]


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def own_worker():
    worker = Worker()
    yield worker
    worker.shut_down()


@given(st.integers(1, 400))
def test_messages_survive_being_cut_anywhere(size):
    sent = [("a", np.arange(12.0).reshape(3, 4).T), np.empty(0), None]
    data = b"".join(piece for value in sent for piece in encode(value))
    decoder = Decoder()
    got = [v for at in range(0, len(data), size) for v in decoder.feed(data[at : at + size])]
    np.testing.assert_equal(got, sent)


def test_a_large_array_goes_there_and_back(qtbot, worker):
    array = np.random.default_rng(0).normal(size=(700, 700))
    np.testing.assert_array_equal(outcome(qtbot, worker.submit(jobs.echo, array).finished), array)


def test_every_update_arrives_in_order(qtbot, worker):
    job, seen = worker.submit(jobs.count, 30, updates="all"), []
    job.progress.connect(seen.append)
    assert outcome(qtbot, job.finished) == 30
    assert seen == list(range(30))


def test_cancel_keeps_the_partial_result(qtbot, worker):
    job = worker.submit(jobs.count, 60_000, updates="latest")
    outcome(qtbot, job.progress)
    pid = worker.pid
    worker.stop(job, grace_ms=20_000)
    assert 0 < outcome(qtbot, job.cancelled) < 60_000
    assert worker.pid == pid


def test_cancel_kills_a_job_that_does_not_listen_and_its_children(qtbot, own_worker):
    job = own_worker.submit(jobs.ignore_cancel, updates="all")
    child, pid = outcome(qtbot, job.progress), own_worker.pid
    following = own_worker.submit(jobs.echo, 5)
    job.cancel()
    assert outcome(qtbot, job.cancelled) is None
    assert outcome(qtbot, following.finished) == 5
    assert is_gone(pid)
    assert is_gone(child)


def test_a_killed_process_fails_its_job_and_is_replaced(qtbot, own_worker):
    job = own_worker.submit(jobs.count, 60_000, updates="latest")
    outcome(qtbot, job.progress)
    psutil.Process(own_worker.pid).kill()
    assert "Nothing is lost" in str(outcome(qtbot, job.failed))
    assert outcome(qtbot, own_worker.submit(jobs.echo, 1).finished) == 1


def test_bad_input_is_the_users_to_read(qtbot, worker):
    error = outcome(qtbot, worker.submit(jobs.refuse).failed)
    assert isinstance(error, InputError)
    assert str(error) == "The mask is empty: draw one."


def test_a_bug_reaches_the_error_hook_with_its_traceback(qtbot, worker):
    with qtbot.captureExceptions() as caught:
        assert isinstance(outcome(qtbot, worker.submit(jobs.crash).failed), WorkerError)
    assert "return 1 / 0" in caught[0][1].__notes__[0]
