"""The window during a run that takes a while, and each way in which that run can end."""

import psutil
import pytest
from PySide6.QtCore import QTimer

from pulsedesigner.design import example
from pulsedesigner.formats.session import Session
from solvers import MSSOProblem, methods


def start_long_run(user, method):
    maps, settings = example("box")
    user.tab.show_session(Session((maps,), settings.changed(method={"name": method})))
    user.click(user.tab.run_bar.run_button)
    user.wait(lambda: user.tab.run_bar.status.text() != "Starting…")


@pytest.mark.parametrize("method", methods(MSSOProblem))
def test_the_window_responds_during_a_run_and_cancel_ends_it(user, method):
    start_long_run(user, method)
    ticks, timer = [], QTimer(interval=1)
    timer.timeout.connect(lambda: ticks.append(user.tab.runner.is_busy))
    timer.start()
    user.wait(lambda: len(ticks) >= 20)
    timer.stop()
    assert user.page("Coil maps").isVisible()
    assert all(ticks)
    user.click(user.tab.run_bar.cancel_button)
    user.settle()
    assert not user.tab.banner.text()
    assert not user.tab.run_bar.cancel_button.isEnabled()
    assert user.model.run is None or user.model.run.cancelled


def test_a_slow_method_says_so_and_waits_for_run(user):
    maps, settings = example("box")
    user.tab.show_session(Session((maps,), settings))
    user.choose(user.tab.method_panel.choice, "socp")
    user.settle()
    assert user.tab.run_bar.status.text().startswith("Takes about")
    assert user.model.run is None


def test_a_run_that_was_stopped_early_is_not_exported(user):
    start_long_run(user, "lsmp")
    user.wait(lambda: user.model.run)
    user.menu("Cancel")
    user.settle()
    user.menu("Export…")
    assert "no finished design" in user.tab.banner.text()


def test_a_killed_worker_loses_nothing_and_the_next_run_works(user):
    start_long_run(user, "lsmp")
    user.wait(lambda: user.model.run)
    psutil.Process(user.tab.worker.pid).kill()
    user.settle()
    assert "ended unexpectedly" in user.tab.banner.text()
    assert user.model.design is not None
    user.begin()
    assert user.model.is_solved


def test_closing_in_the_middle_of_a_run_leaves_no_process(open_window):
    user = open_window()
    user.wait(lambda: user.model.run)
    start_long_run(user, "socp")
    pid = user.tab.worker.pid
    if not user.window.close():
        user.answer("Discard")
    assert not user.window.isVisible()
    assert not psutil.pid_exists(pid)
