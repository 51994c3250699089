"""Stem plots and images with the rows along x. Each draws only what its pixels can show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QSizePolicy, QWidget

from pulsedesigner.gui.kit.images import ImageView
from pulsedesigner.gui.kit.layouts import tight_column
from pulsedesigner.gui.kit.plots import Plot
from pulsedesigner.gui.recovery.decimation import Bins, LongVector
from pulsedesigner.gui.recovery.row_window import RowWindow
from solvers.arrays import Array
from solvers.metrics import RowSparse

# Pixels at either side, the same for both kinds of view so that their rows line up.
_LEFT_MARGIN, _RIGHT_MARGIN = 58, 62
_PIXELS_PER_BIN = 2  # once rows must share a bin; a lone row still shows
_MOST_COLUMNS = 128  # of an image; more are pooled


@dataclass(frozen=True, eq=False)
class Stems:
    name: str
    vector: LongVector
    colour: str
    symbol: str | None = "o"
    is_outline: bool = False  # an open symbol without a stem


class StemPlot(Plot):
    def __init__(self, window: RowWindow, title: str, y_label: str = "") -> None:
        super().__init__(title, "Row", y_label)
        self._window = window
        self._drawn: list[tuple[Stems, pg.PlotCurveItem, pg.ScatterPlotItem]] = []
        self.item.showGrid(x=False, y=False)
        self.item.getAxis("left").setWidth(_LEFT_MARGIN)
        self.item.getAxis("bottom").tickStrings = _whole_numbers
        self.item.layout.setContentsMargins(0, 1, _RIGHT_MARGIN, 1)
        self.legend.setParentItem(self.ci)  # beside the title, where it hides no stem
        self.legend.setOffset((-_RIGHT_MARGIN, 1))
        self.legend.layout.setContentsMargins(0, 0, 0, 0)
        self.align_title_left()
        window.attach(self.item.vb)
        window.moved.connect(self._draw_visible)
        self.item.vb.sigResized.connect(self._draw_visible)

    def set_stems(self, groups: Sequence[Stems]) -> None:
        self.item.clear()
        self.legend.clear()
        self.legend.setColumnCount(max(len(groups), 1))
        self._drawn = [self._add(stems) for stems in groups]
        peak = max((stems.vector.peak for stems in groups), default=0) or 1.0
        self.item.setYRange(-0.04 * peak, 1.1 * peak, padding=0)
        self.style_legend()
        self._draw_visible()
        self.set_placeholder("")

    def reset_view(self) -> None:
        self._window.show_all()

    def _add(self, stems: Stems) -> tuple[Stems, pg.PlotCurveItem, pg.ScatterPlotItem]:
        lines = pg.PlotCurveItem(pen=stems.colour, connect="pairs", skipFiniteCheck=True)
        heads = pg.ScatterPlotItem(
            symbol=stems.symbol or "o",
            size=10 if stems.is_outline else 6 if stems.symbol == "o" else 8,
            pen=stems.colour if stems.is_outline else None,
            brush=None if stems.is_outline else stems.colour,
        )
        for item in (lines, heads):
            self.item.addItem(item, ignoreBounds=True)
        if stems.name:
            self.legend.addItem(heads if stems.symbol else lines, stems.name)
        return stems, lines, heads

    def _draw_visible(self) -> None:
        bins = _bins(self._window, self.item.vb)
        for stems, lines, heads in self._drawn:
            filled, heights = stems.vector.peaks(bins)
            places = bins.first + bins.size * filled + (bins.size - 1) / 2
            if not stems.is_outline:
                lines.setData(places.repeat(2), np.outer(heights, [0, 1]).ravel())
            if stems.symbol:
                heads.setData(places, heights)


class RowImage(ImageView):
    """Magnitudes, with zero rows left blank."""

    def __init__(self, window: RowWindow, title: str, *, names_rows: bool = False) -> None:
        super().__init__(title, "Row", "Column", square_pixels=False)
        self._window = window
        self._vector: LongVector | None = None
        self._n_columns, self._peak = 1, 1.0
        left, bottom = self.axes[:2]
        left.setWidth(_LEFT_MARGIN)
        left.tickStrings = bottom.tickStrings = _whole_numbers
        if not names_rows:
            bottom.showLabel(False)
            bottom.setStyle(showValues=False)
            bottom.setHeight(8)
        self.align_title_left()
        self.setMinimumHeight(70)
        window.attach(self.view)
        window.moved.connect(self._draw_visible)
        self.view.sigResized.connect(self._draw_visible)

    def set_rows(self, sparse: RowSparse, peak: float | None = None) -> None:
        """`peak` is the top of the colour scale; by default the largest magnitude."""
        self._n_columns = sparse.rows.shape[1]
        is_used = sparse.rows.any(axis=1)
        self._vector = LongVector.at(sparse.support[is_used], _pooled(sparse.rows)[is_used])
        self._peak = peak or self._vector.peak
        self.view.setYRange(-0.5, self._n_columns - 0.5, padding=0)
        self._draw_visible()

    def show_nothing(self, hint: str) -> None:
        self._vector = None
        self.set_placeholder(hint)

    def reset_view(self) -> None:
        self._window.show_all()

    def _draw_visible(self) -> None:
        if self._vector is None:
            return
        bins = _bins(self._window, self.view)
        filled, peaks = self._vector.peaks(bins)
        pixels = np.full((bins.count, peaks.shape[1]), np.nan)
        pixels[filled] = peaks
        extent = (bins.first - 0.5, -0.5, bins.size * bins.count, self._n_columns)
        self.set_image(pixels, levels=(0, self._peak), extent=extent, keep_view=True)


def _bins(window: RowWindow, view: pg.ViewBox) -> Bins:
    pixels = int(view.width())
    has_room = window.high - window.low <= pixels
    return Bins.covering(window.low, window.high, pixels if has_room else pixels // _PIXELS_PER_BIN)


def _pooled(rows: Array) -> Array:
    starts = np.linspace(0, rows.shape[1], min(rows.shape[1], _MOST_COLUMNS), endpoint=False)
    return np.maximum.reduceat(np.abs(rows), starts.astype(int), axis=1)


def _whole_numbers(values: Sequence[float], *_: float) -> list[str]:
    return [f"{round(value):,}" if value == round(value) else "" for value in values]


def stacked(page: QWidget, *parts: tuple[QWidget, int]) -> None:
    """Lay out widgets one above the other, each with its share of the height."""
    layout = tight_column(page)
    for widget, share in parts:
        if share:
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        layout.addWidget(widget, share)
