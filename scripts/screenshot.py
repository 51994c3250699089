"""Takes the README's picture of the window, on the example. Needs a display."""

import os
import tempfile
from pathlib import Path

from PySide6.QtCore import QTimer

from pulsedesigner.gui import app

PICTURE = Path(__file__).parents[1] / "docs" / "window.png"


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        os.environ["PULSEDESIGNER_HOME"] = os.environ["XDG_CONFIG_HOME"] = home
        application = app.make_application()
        window = app.open_window(None)
        window.resize(1280, 720)

        def take_when_solved() -> None:
            if window.design.model.is_solved and not window.design.runner.is_busy:
                window.grab().save(str(PICTURE))
                application.quit()

        timer = QTimer(interval=1000)
        timer.timeout.connect(take_when_solved)
        timer.start()
        application.exec()
        window.shut_down()


if __name__ == "__main__":
    main()
