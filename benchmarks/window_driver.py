"""A real window for benchmarks to work, with preferences of its own."""

import itertools
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QEventLoop, Qt, QTimer

from pulsedesigner.gui import app


@contextmanager
def running_window() -> Iterator:
    with tempfile.TemporaryDirectory() as home:
        os.environ["PULSEDESIGNER_HOME"] = os.environ["XDG_CONFIG_HOME"] = home
        app.make_application()
        window = app.open_window(None)
        window.resize(1280, 720)
        try:
            longest_pause(lambda: None, lambda: window.design.model.is_solved)
            yield window
        finally:
            window.shut_down()


def longest_pause(
    action: Callable[[], object], is_over: Callable[[], object], at_least: float = 0.3
) -> float:
    """Do `action`, run the window until `is_over`, and give its longest silence in s."""
    loop, timer = QEventLoop(), QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    ticks = [time.perf_counter()]

    def tick() -> None:
        ticks.append(time.perf_counter())
        if ticks[-1] - ticks[0] > at_least and is_over():
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    QTimer.singleShot(0, action)
    loop.exec()
    timer.stop()
    return max(later - earlier for earlier, later in itertools.pairwise(ticks))
