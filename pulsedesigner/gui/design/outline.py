"""The box or ellipse of the target, to move and resize on its image."""

import pyqtgraph as pg
from PySide6.QtCore import QObject

from pulsedesigner.design import target_rectangle
from pulsedesigner.gui.design.model import DesignModel
from solvers.errors import InputError

_COLOUR = "#ff6f61"  # apart from every colour of the map, and from both backgrounds
_SMALLEST = 0.1  # cm


class TargetOutline(QObject):
    def __init__(self, model: DesignModel, view: pg.ViewBox) -> None:
        super().__init__(view)
        self._model, self._view = model, view
        self._outlines: dict[str, pg.ROI] = {}
        self.shown: pg.ROI | None = None
        self._is_moving = False

    def refresh(self, *, visible: bool) -> None:
        if self._is_moving:
            return
        if self.shown is not None:
            self.shown.hide()
        self.shown = None
        shape = self._model.settings.target.shape
        if not visible or shape not in ("box", "ellipse"):
            return
        try:
            x, y, width, height = target_rectangle(self._model.maps, self._model.settings)
        except InputError:
            return
        self.shown = outline = self._outlines.get(shape) or self._make(shape)
        outline.setSize((100 * width, 100 * height), finish=False)
        outline.setPos((100 * (x - width / 2), 100 * (y - height / 2)), finish=False)
        outline.show()

    def _make(self, shape: str) -> pg.ROI:
        pen, hover = pg.mkPen(_COLOUR, width=1.5), pg.mkPen(_COLOUR, width=3)
        pens = {"pen": pen, "hoverPen": hover, "handlePen": pen, "handleHoverPen": hover}
        outline = (_Ellipse if shape == "ellipse" else pg.ROI)((0, 0), (1, 1), **pens)
        outline.rotatable = False
        for x, y in ((0, 0), (0, 1), (1, 0), (1, 1)):
            outline.addScaleHandle((x, y), (1 - x, 1 - y))
        outline.setToolTip("Drag to move the target; drag a corner to resize it")
        outline.sigRegionChangeStarted.connect(self._begin)
        outline.sigRegionChangeFinished.connect(self._finish)
        self._view.addItem(outline, ignoreBounds=True)
        self._outlines[shape] = outline
        return outline

    def _begin(self) -> None:
        self._is_moving = True

    def _finish(self, outline: pg.ROI) -> None:
        self._is_moving = False
        centre, size = outline.pos() + outline.size() / 2, outline.size()
        centimetres = {
            "centre_x": centre.x(),
            "centre_y": centre.y(),
            "width": max(size.x(), _SMALLEST),
            "height": max(size.y(), _SMALLEST),
        }
        # To 0.1 mm, and as the form would make it of that text.
        metres = {name: round(10 * value, 1) * 1e-3 for name, value in centimetres.items()}
        self._model.edit("Move the target", target=metres)


class _Ellipse(pg.EllipseROI):
    def _addHandles(self) -> None:
        """None of its own: the target cannot be rotated."""
