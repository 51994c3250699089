"""Error against K: a curve for each method, and a click picks that K."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from pulsedesigner.design import Design, DesignRun
from pulsedesigner.gui.design import history
from pulsedesigner.gui.design.model import DesignModel
from pulsedesigner.gui.design.page import NO_DESIGN, method_colour
from pulsedesigner.gui.kit.labels import tooltip
from pulsedesigner.gui.kit.plots import Plot
from pulsedesigner.gui.kit.theme import theme

_FLOOR = 1e-6  # an exact fit has no place on a logarithmic axis
_CP, _BY_HAND = "CP mode", "by hand"


class ErrorCurve(Plot):
    def __init__(self, model: DesignModel) -> None:
        super().__init__("Error against K", "Spokes, K", "NRMSE (%)", log_y=True)
        self._model = model
        self._last_count = 1
        self._drawn: object = None
        self._ring = pg.ScatterPlotItem(size=13, brush=None)
        self._ring.setZValue(10)
        self.item.addItem(self._ring)
        self.item.setMouseEnabled(False, False)
        self.use_whole_numbers()
        self.put_legend_beside()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setToolTip(tooltip("Click, or use the arrow keys, to pick the number of spokes."))
        self.set_placeholder(NO_DESIGN)
        self.clicked.connect(self._pick)

    def refresh(self, *, refined: bool = True, with_selection: bool = True) -> None:
        """`with_selection` adds the curve before refinement, of the method on screen."""
        model, design = self._model, self._model.design
        self.set_placeholder("" if design else NO_DESIGN)
        if design is None or model.run is None:
            return
        self.set_title("Error against K" + " (out of date)" * model.is_stale)
        state = (model.session.runs, model.run, refined, model.view.target_error, theme().colours)
        if state != self._drawn:
            self._drawn = state
            self._draw_curves(model.run, refined, with_selection)
        ring = pg.mkPen(theme().colours.text, width=2)
        self._ring.setData([design.count], np.log10(_percent([design])), pen=ring)
        self._ring.setVisible(refined or not design.refined)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps: dict[int, int] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}
        if event.key() in steps:
            self._pick(self._model.settings.spokes.chosen_count + steps[event.key()])
        else:
            event.ignore()

    def _draw_curves(self, shown: DesignRun, refined: bool, with_selection: bool) -> None:
        runs = history.rivals(self._model.session.runs, shown.settings)
        if shown.settings.spokes.placed is None:
            runs[shown.settings.method.name] = shown
        self._last_count = max(
            each.settings.spokes.largest_count for each in (shown, *runs.values())
        )
        names = []
        for name, run in runs.items():
            after = refined and bool(run.refined)
            names.append(self._curve(name, name, run.refined if after else run.selected))
            if after and with_selection and name == shown.settings.method.name:
                label = "unrefined"
                names.append(self._curve(label, name, run.selected, dashed=True))
        if shown.settings.spokes.placed is not None:
            counts, errors = [shown.design.count], _percent([shown.design])
            self.set_curve(_BY_HAND, counts, errors, theme().colours.text, points=True, line=False)
            names.append(_BY_HAND)
        levels = {"Target error": self._model.view.target_error}
        levels[_CP] = shown.baseline.nrmse if shown.baseline else None
        for name, level in levels.items():
            if level:
                colour = theme().colours.muted if name == _CP else theme().colours.good
                ends = (0.6, self._last_count + 0.4)
                self.set_curve(name, ends, [100 * level] * 2, colour, dashed=True)
                names.append(name)
        self.keep_curves(*names)

    def _curve(
        self, label: str, method: str, designs: Sequence[Design], dashed: bool = False
    ) -> str:
        counts = [design.count for design in designs]
        colour = method_colour(method)
        self.set_curve(label, counts, _percent(designs), colour, dashed=dashed, points=not dashed)
        return label

    def _pick(self, count: float, _: float = 0.0) -> None:
        if self._model.design is not None:
            self._model.pick_count(min(max(round(count), 1), self._last_count))


def _percent(designs: Sequence[Design]) -> list[float]:
    return [100 * max(design.nrmse, _FLOOR) for design in designs]
