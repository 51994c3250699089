"""Starts Pulse Designer from a checkout, and installs it into .venv first where needed.

With no arguments it opens the window; with arguments it runs the command line.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

import environment

_COMMAND = [str(environment.PYTHON), "-P", "-m", "pulsedesigner"]


def main(arguments: list[str]) -> int:
    environment.prepare()
    from pulsedesigner import qt_probe

    screens = [name for name in qt_probe.platforms() if name not in ("offscreen", "minimal")]
    if not arguments and not screens:
        return _design_example()
    opens_window = not arguments or arguments[0] == "window" or Path(arguments[0]).is_file()
    if screens and opens_window and not environment.provide_qt_libraries(screens):
        return 1
    return _hand_over(arguments)


def _design_example() -> int:
    environment.say("There is no display for the window, so the example is designed without one.")
    folder = Path("example-output")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        sys.exit(f"Cannot create {folder} ({error.strerror}): run this from a folder of your own.")
    return _hand_over(
        ["design", "-o", str(folder / "weights.npz"), "-o", str(folder / "pulse.png")]
    )


def _hand_over(arguments: list[str]) -> int:
    """Let the program take this process's place, so that signals and the status are its own."""
    if os.name != "nt":
        os.execv(_COMMAND[0], _COMMAND + arguments)
    # Windows cannot do that, so this process waits, and leaves Ctrl-C to the program.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(_COMMAND + arguments)


if __name__ == "__main__":
    environment.launch(main)
