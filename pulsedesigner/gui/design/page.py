"""The base of everything that shows the design model."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from pulsedesigner.gui.design.model import DesignModel
from pulsedesigner.gui.kit.theme import series_colour, theme
from solvers import MSSOProblem, methods

NO_DESIGN = "No design yet: press Run."


class ModelView(QWidget):
    """Refreshes once after any number of changes, and only while it can be seen."""

    follows_drags = False

    def __init__(self, model: DesignModel) -> None:
        super().__init__()
        self.model = model
        self._pending = QTimer(self, singleShot=True, interval=1)
        self._pending.timeout.connect(self._refresh_if_visible)
        model.changed.connect(self._pending.start)
        if self.follows_drags:
            model.previewed.connect(self._pending.start)
        theme().changed.connect(self._pending.start)

    @property
    def is_behind(self) -> bool:
        return self._pending.isActive()

    def refresh(self) -> None:
        """Show the model, which has maps."""
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        self._pending.start()

    def _refresh_if_visible(self) -> None:
        if self.isVisible() and self.model.maps:
            self.refresh()


def method_colour(name: str) -> str:
    """The same in every plot. The default method has the first colour."""
    names = sorted(methods(MSSOProblem), key=lambda each: each != "lsmp")
    return series_colour(names.index(name) if name in names else len(names))
