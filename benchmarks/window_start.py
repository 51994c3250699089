"""Time from starting Python to the first painted window, beside a bare pyqtgraph window.

Needs a display; ``xvfb-run`` will do.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.harness import report

ROUNDS = 21

# Both programs say when their first paint is over, once they have made their QApplication.
_WATCH = """
import os
from PySide6.QtCore import QEvent, QObject, QTimer
class Watch(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            watched.removeEventFilter(self)
            QTimer.singleShot(0, lambda: print("painted", flush=True))
        return False
watch = Watch()
"""
BARE = f"""
import pyqtgraph
{_WATCH}
application = pyqtgraph.mkQApp()
window = pyqtgraph.PlotWidget()
window.viewport().installEventFilter(watch)
window.show()
application.exec()
"""
OURS = f"""
from pulsedesigner.cli import main
from pulsedesigner.gui import app
{_WATCH}
open_window = app.open_window
def open_and_watch(path):
    global window
    window = open_window(path)
    window.design.overview.errors.viewport().installEventFilter(watch)
    window.design.model.changed.connect(
        lambda: window.design.model.is_solved and print("solved", flush=True)
    )
    return window
app.open_window = open_and_watch
main([])
"""


def seconds_until(program: str, *words: str) -> list[float]:
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"PULSEDESIGNER_HOME": home, "XDG_CONFIG_HOME": home}
        # Installed libraries come with their bytecode, so ours must be allowed to keep its own.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        start = time.perf_counter()
        command = [sys.executable, "-c", program]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as child:
            times = []
            for word in words:
                assert child.stdout.readline().strip() == word
                times.append(time.perf_counter() - start)
            child.kill()
    time.sleep(0.3)  # its worker process ends too
    return times


def main() -> None:
    rounds = [
        (*seconds_until(BARE, "painted"), *seconds_until(OURS, "painted", "solved"))
        for _ in range(ROUNDS)
    ]
    bare, ours, solved = (statistics.median(column) for column in zip(*rounds, strict=True))
    report("bare pyqtgraph window, s", bare)
    report("our first window, s", ours)
    report("the example solved, s", solved)
    report("first window over bare window", ours / bare, at_most=1.5)


if __name__ == "__main__":
    main()
