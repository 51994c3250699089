"""The axis of a plot or an image."""

from typing import Any

import numpy as np
import pyqtgraph as pg

from pulsedesigner.gui.kit.theme import theme


class Axis(pg.AxisItem):
    """On a logarithmic scale, it labels as many ticks as have room, and never none."""

    counts = False  # ticks only at whole numbers
    _label_html = ""

    def __init__(self, side: str, **options: Any) -> None:
        super().__init__(side, **options)
        self.setStyle(maxTextLevel=1, maxTickLevel=1)

    def restyle(self) -> None:
        colours = theme().colours
        self.setPen(colours.line)
        self.setTextPen(colours.muted)
        self.setTickPen(colours.muted)

    def updateAutoSIPrefix(self) -> None:
        """Never: a label states its unit, and the numbers are in it."""
        self.picture = None
        self.update()

    def _updateLabel(self) -> None:
        # pyqtgraph lays the label out anew at every change of pen, which is most of a plot's cost.
        html = self.labelString() if self.labelText else ""
        if html != self._label_html:
            self._label_html = html
            self.label.setHtml(html)
            self.resizeEvent()  # which places the label
        self._adjustSize()
        self.picture = None
        self.update()

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        levels = super().tickSpacing(low, high, size)
        if not self.counts:
            return levels
        fitting = (step for step in (1, 2, 5, 10, 20, 50) if step * size >= 32 * (high - low))
        return [(next(fitting, 100), 0), (1, 0)] if high - low < 200 else levels

    def logTickValues(self, low: float, high: float, size: float, standard: Any) -> Any:
        if high - low > 1 or abs(low) > 300:
            return super().logTickValues(low, high, size, standard)
        spacing = self.tickSpacing(10**low, 10**high, size)[0][0]
        steps = np.arange(np.ceil(10**low / spacing), 10**high / spacing)
        return [(None, np.log10(spacing * steps).tolist())]

    def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decades = abs(self.range[1] - self.range[0])
        if decades <= 1:
            return [f"{10**value:.6g}" for value in values]
        leads = "1" if decades > 2.5 else "125"
        powers = super().logTickStrings(values, scale, spacing)
        texts = (f"{10**x:g}" if abs(x) < 4 else p for x, p in zip(values, powers, strict=True))
        return [
            text if f"{10 ** (value % 1):.0f}"[0] in leads else ""
            for value, text in zip(values, texts, strict=True)
        ]
