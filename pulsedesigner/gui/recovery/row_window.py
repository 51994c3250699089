"""The run of rows that several views show, and the bar that scrolls and zooms it."""

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QScrollBar, QToolButton, QWidget

_FEWEST_ROWS = 8
_ZOOM_STEP = 3.0


class RowWindow(QWidget):
    """Row i lies between i - 0.5 and i + 0.5."""

    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.n_rows = 1
        self.low, self.high = -0.5, 0.5
        self._views: list[pg.ViewBox] = []
        self._is_moving = False
        self.bar = QScrollBar(Qt.Orientation.Horizontal)
        self.bar.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.bar.setAccessibleName("Rows in view")
        self.bar.valueChanged.connect(self._on_scrolled)
        self.zoom_in_button = _button("+", "Show fewer rows, or turn the wheel over a plot")
        self.zoom_in_button.clicked.connect(self._zoom_in)
        self.zoom_out_button = _button("−", "Show more rows")
        self.zoom_out_button.clicked.connect(self._zoom_out)
        self.all_button = _button("All rows", "Show all rows")
        self.all_button.clicked.connect(self.show_all)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 1, 4, 1)
        layout.setSpacing(2)
        layout.addWidget(self.bar, 1)
        for button in (self.zoom_in_button, self.zoom_out_button, self.all_button):
            layout.addWidget(button)

    def attach(self, view: pg.ViewBox) -> None:
        view.disableAutoRange()
        view.setMouseEnabled(x=True, y=False)
        view.sigXRangeChanged.connect(self._on_view_moved)
        self._views.append(view)

    def set_row_count(self, n_rows: int) -> None:
        if n_rows != self.n_rows:
            self.n_rows = n_rows
            self.show_all()

    def show_all(self) -> None:
        self.show_rows(-0.5, self.n_rows - 0.5)

    def show_rows(self, low: float, high: float) -> None:
        if self._is_moving:
            return
        width = min(max(high - low, _FEWEST_ROWS), self.n_rows)
        self.low = min(max((low + high - width) / 2, -0.5), self.n_rows - 0.5 - width)
        self.high = self.low + width
        self._is_moving = True
        for view in self._views:
            view.setXRange(self.low, self.high, padding=0)
        self.bar.setRange(0, round(self.n_rows - width))
        self.bar.setPageStep(round(width))
        self.bar.setSingleStep(max(round(width / 20), 1))
        self.bar.setValue(round(self.low + 0.5))
        self._is_moving = False
        self.moved.emit()

    def _zoom_in(self) -> None:
        self._zoom(1 / _ZOOM_STEP)

    def _zoom_out(self) -> None:
        self._zoom(_ZOOM_STEP)

    def _zoom(self, factor: float) -> None:
        centre, reach = (self.low + self.high) / 2, factor * (self.high - self.low) / 2
        self.show_rows(centre - reach, centre + reach)

    def _on_scrolled(self, first: int) -> None:
        self.show_rows(first - 0.5, first - 0.5 + self.high - self.low)

    def _on_view_moved(self, _: pg.ViewBox, limits: tuple[float, float]) -> None:
        self.show_rows(*limits)


def _button(text: str, help: str) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setText(text)
    button.setToolTip(help)
    button.setAccessibleName(help)
    return button
