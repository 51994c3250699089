"""Results depend on nothing but the study and its seed, and no finished run is lost."""

import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from pulsedesigner.cli import main
from pulsedesigner.studies import EngineSettings, run_study, running
from pulsedesigner.studies.engine import run_tasks
from solvers import InputError
from tests.studies.small_study import (
    ONE_JOB,
    ROOT,
    TEXT,
    blas_threads,
    read_rows,
    small_study,
    square_or_die,
    untimed,
)

TWO_JOBS = EngineSettings(jobs=2)


@pytest.fixture(scope="module", autouse=True)
def no_pool_left():
    yield
    from joblib.externals.loky import get_reusable_executor

    get_reusable_executor(reuse=True).shutdown(kill_workers=True)


@pytest.fixture
def calls(monkeypatch):
    """The runs that are really made."""
    made, run_trial = [], running.run_trial
    monkeypatch.setattr(running, "run_trial", lambda task: made.append(task) or run_trial(task))
    monkeypatch.setattr(running, "_REPORTING_SHARE", float("inf"))
    return made


def table(*changes, **settings):
    return untimed(run_study(small_study(*changes, **settings), ONE_JOB))


def test_two_jobs_give_the_table_of_one_on_one_thread_each():
    assert untimed(run_study(small_study(), TWO_JOBS)) == table()
    seen = [value for _, value in run_tasks(blas_threads, range(4), TWO_JOBS)]
    assert all(pid != os.getpid() and threads == {1} for pid, threads in seen)


def test_a_task_that_kills_its_process_spares_the_others():
    assert dict(run_tasks(square_or_die, [-1, 2, 3, 4], TWO_JOBS)) == {0: None, 1: 4, 2: 9, 3: 16}


def test_a_row_depends_only_on_its_own_cell_method_and_trial():
    whole = table()
    assert len({row["relative_error"] for row in whole if row["method"] == "somp"}) == 6
    for part in (
        table("[2, 5]", "[5]"),
        table("[2, 5]", "[5.0, 2]"),
        table('[[methods]]\nname = "somp"', ""),
        table("snr = 20", 'snr = "4 * 5"\ncolumns = "unit"'),
        table(trials=1),
    ):
        assert part
        assert all(row in whole for row in part)
    assert not [row for row in table(seed=1) if row in whole]


def test_a_stopped_study_resumes_past_torn_and_foreign_records(tmp_path, calls):
    journal, whole = tmp_path / "journal", table()
    stopped = run_study(
        small_study(), ONE_JOB, journal=journal, progress=lambda update: update.result.count == 5
    )
    assert (stopped.count, stopped.is_complete) == (5, False)
    first, *rest = journal.read_bytes().splitlines(keepends=True)
    wrong_type = first.replace(b'"seconds": [', b'"seconds": ["x", ')
    journal.write_bytes(b"\xff\x00\n7\n[[1], 2]\n" + wrong_type + b"".join(rest)[:-9])
    calls.clear()
    assert untimed(run_study(small_study(), ONE_JOB, journal=journal)) == whole
    assert len(calls) == 12 - 3
    calls.clear()
    assert untimed(run_study(small_study(), ONE_JOB, journal=journal)) == whole
    assert calls == []


@pytest.mark.parametrize(
    ("changes", "settings", "repeated"),
    [
        (("[2, 5]", "[5, 3]"), {}, 6),
        (("max_iter = 4", "max_iter = 1"), {}, 6),
        (("max_iter = 4", 'max_iter = 4\nlabel = "other"'), {}, 0),
        (("snr = 20", "snr = 10"), {}, 12),
        ((', "support_share"', ', "roc"'), {}, 12),
        ((), {"trials": 4}, 4),
        ((), {"seed": 1}, 12),
    ],
)
def test_a_changed_study_repeats_just_what_changed(tmp_path, calls, changes, settings, repeated):
    earlier = run_study(small_study(), ONE_JOB, journal=tmp_path / "journal")
    changed, fresh = small_study(*changes, **settings), table(*changes, **settings)
    for kept in ({"journal": tmp_path / "journal"}, {"previous": earlier}):
        calls.clear()
        assert untimed(run_study(changed, ONE_JOB, **kept)) == fresh
        assert len(calls) == repeated


def test_a_full_disk_is_named_and_loses_nothing(tmp_path, monkeypatch, calls):
    journal, real_open = tmp_path / "journal", Path.open

    def filling(path, mode="r", *args, **kwargs):
        if mode == "ab" and len(calls) == 4:
            with real_open(path, mode) as file:
                file.write(b'["torn')
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *args, **kwargs)

    monkeypatch.setattr(Path, "open", filling)
    with pytest.raises(InputError, match="disk is full: free some space and run again"):
        run_study(small_study(), ONE_JOB, journal=journal)
    resumed = untimed(run_study(small_study(), ONE_JOB, journal=journal))
    assert len(calls) == 4 + 9
    assert resumed == table()


def test_a_killed_study_leaves_no_worker_and_resumes_to_the_same_table(tmp_path, capsys):
    (tmp_path / "small.toml").write_text(TEXT)
    words = ["study", str(tmp_path / "small.toml"), "-o", str(tmp_path / "resumed.csv")]
    journal = tmp_path / "resumed.csv.partial"
    command = [sys.executable, "-m", "pulsedesigner", *words, "--jobs", "2", "--trials", "5000"]
    with subprocess.Popen(command, cwd=ROOT) as process:
        while not journal.exists() or journal.read_bytes().count(b"\n") < 5:
            assert process.poll() is None
            time.sleep(0.01)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert len(children) >= 2
    while any(map(is_alive, children)):
        time.sleep(0.05)
    assert not (tmp_path / "resumed.csv").exists()

    assert main([*words, "--jobs", "1", "--trials", "20"]) == 0
    assert "Resuming" in capsys.readouterr().err
    assert not journal.exists()
    assert main([*words[:-1], str(tmp_path / "fresh.csv"), "--jobs", "1", "--trials", "20"]) == 0
    assert read_rows(tmp_path / "resumed.csv") == read_rows(tmp_path / "fresh.csv")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_method_that_declines_leaves_a_note_and_the_rest_go_on():
    result = run_study(small_study("[2, 5]", "[2, 13]", trials=1), ONE_JOB)
    rows = untimed(result)
    assert result.is_complete
    assert [row["relative_error"] is None for row in rows] == [False, False, True, True]
    assert "cannot determine 13 rows" in rows[2]["note"]
    assert result.remarks()[0].startswith("somp gave no result in 1 of 2 runs.")


def test_time_left_weighs_each_case_by_its_own_time(monkeypatch):
    clock = [0.0]

    def run_trial(task):
        clock[0] += (seconds := 9.0 if task[0].method == "somp" else 1.0)
        return {name: [seconds] for name in task[0].metrics}

    monkeypatch.setattr(running, "run_trial", run_trial)
    monkeypatch.setattr(running.time, "monotonic", lambda: clock[0])
    updates = []
    run_study(small_study(), ONE_JOB, progress=updates.append)
    assert updates[5].seconds_left == pytest.approx(60 - 29, rel=0.01)
    assert updates[5].message == "5 of 12 runs, about 31 s left"
