"""The plot of k-space: the candidates, and the spokes in playing order, sized by weight."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from pulsedesigner.design import Pulse
from pulsedesigner.gui.kit.canvas import Overlay
from pulsedesigner.gui.kit.plots import Plot
from pulsedesigner.gui.kit.theme import theme
from solvers.arrays import Array, row_norms

_RADIUS = (4.0, 11.0)  # px, of the weakest and the strongest possible spoke
_NUMBERED_RADIUS = 5.5  # px: a smaller disc has no room for its number
_ZOOM_STEP = 1.15
_ROOMY_COUNT = 8  # more spokes than this are drawn smaller
_LEAST_REACH = 5.0  # cycles/m shown on each side of the origin


class KSpacePlot(Plot):
    def __init__(self, title: str = "k-space") -> None:
        super().__init__(title)
        self.item.setAspectLocked(True)
        self.item.showGrid(x=False, y=False)
        self.item.disableAutoRange()
        self.axes = (0, 1)
        self.spokes = SpokeMarks(self)
        self._candidates = np.empty((0, 3))
        self._reach = 0.0
        self.item.addItem(self.spokes, ignoreBounds=True)
        self.show_plane(self.axes)

    def show_plane(self, axes: tuple[int, int]) -> None:
        self.axes = axes
        self.set_axes(*(f"k{'xyz'[axis]} (cycles/m)" for axis in axes))
        self._draw_grid()

    def show_candidates(self, candidates: Array) -> None:
        if not np.array_equal(candidates, self._candidates):
            self._candidates = candidates
            self._draw_grid()

    def show_pulse(self, pulse: Pulse, colour: str) -> None:
        strengths = row_norms(pulse.weights)
        self.spokes.set_spokes(pulse.k, strengths / (strengths.max() or 1), colour)
        self.set_placeholder("")

    def frame(self, k: Array) -> None:
        """Bring positions (K, 3) into view. The scale moves in steps, so that it rarely does."""
        farthest = max(1.12 * float(np.abs(k).max()), _LEAST_REACH)
        reach = _LEAST_REACH * _ZOOM_STEP ** np.ceil(
            np.emath.logn(_ZOOM_STEP, farthest / _LEAST_REACH)
        )
        if reach != self._reach:
            self._reach = reach
            self.reset_view()

    def reset_view(self) -> None:
        span = (-self._reach, self._reach)
        self.item.setRange(xRange=span, yRange=span, padding=0)

    def _draw_grid(self) -> None:
        places = set(map(tuple, self._candidates[:, self.axes].tolist()))
        self.spokes.grid = QPolygonF([QPointF(*place) for place in places])
        self.spokes.update()


class SpokeMarks(Overlay):
    """Draws in pixels, so that discs and numbers keep their size at any zoom."""

    def __init__(self, plot: KSpacePlot) -> None:
        super().__init__()
        self.k = np.empty((0, 3))
        self.pinned = np.empty(0, bool)
        self.grid = QPolygonF()  # the candidates, in the plane shown
        self.selected: int | None = None
        self._plot = plot
        self._radii = np.empty(0)
        self._colour = QColor()

    def set_spokes(self, k: Array, strengths: Array, colour: str) -> None:
        self.k, self._colour = np.array(k), QColor(colour)
        self._radii = np.interp(np.sqrt(strengths), (0, 1), _RADIUS)
        self._radii *= 1 if len(k) <= _ROOMY_COUNT else 0.75
        self.pinned = np.zeros(len(k), bool)
        if self.selected is not None and self.selected >= len(k):
            self.selected = None
        self.update()

    def spoke_at(self, scene_position: QPointF) -> int | None:
        for index in reversed(range(len(self.k))):
            offset = self.mapToScene(self._point(index)) - scene_position
            if np.hypot(offset.x(), offset.y()) <= self._radii[index] + 3:
                return index
        return None

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setPen(pg.mkPen("#8a929ca0", width=2.5))
        painter.drawPoints(self.grid)
        transform = painter.transform()
        points = [transform.map(self._point(index)) for index in range(len(self.k))]
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(self._colour, 1))
        painter.drawPolyline(QPolygonF(points))
        font = QFont()
        font.setPixelSize(10 if len(points) <= _ROOMY_COUNT else 9)
        font.setBold(True)
        painter.setFont(font)
        for index, point in enumerate(points):
            self._paint_spoke(painter, index, point)

    def _paint_spoke(self, painter: QPainter, index: int, centre: QPointF) -> None:
        colours, radius = theme().colours, float(self._radii[index])
        box = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
        painter.setBrush(self._colour)
        chosen = index == self.selected
        painter.setPen(QPen(QColor(colours.text), 2) if chosen else QPen(QColor(colours.base), 1))
        if self.pinned[index]:
            painter.drawRect(box)
        else:
            painter.drawEllipse(box)
        inside = radius >= _NUMBERED_RADIUS
        painter.setPen("white" if inside else colours.text)
        label = box.translated(0, 0 if inside else -radius - 6).adjusted(-8, -8, 8, 8)
        painter.drawText(label, Qt.AlignmentFlag.AlignCenter, str(index + 1))

    def _point(self, index: int) -> QPointF:
        return QPointF(*self.k[index, list(self._plot.axes)])
