"""Frames a second while one of 17 spokes is dragged, on the paper-size case.

A frame counts when the achieved image is painted with newly fitted weights. Needs a display.
"""

import math
import time

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, QTimer
from PySide6.QtTest import QTest

from benchmarks import paper_case
from benchmarks.harness import data_file, report
from benchmarks.window_driver import longest_pause, running_window
from pulsedesigner.design import DesignSettings
from pulsedesigner.formats.maps import read_maps
from pulsedesigner.formats.session import Origin
from pulsedesigner.physics.field_maps import FieldMaps

SECONDS = 5.0
MOUSE_INTERVAL_MS = 8  # a mouse reports 125 times a second


class FrameCounter(QObject):
    def __init__(self, view) -> None:
        super().__init__()
        self.frames, self._view, self._last = 0, view, None
        view.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            image = self._view.image.image
            self.frames += not np.array_equal(image, self._last, equal_nan=self._last is not None)
            self._last = image
        return False


def frames_a_second(window, fit: str) -> float:
    whole = read_maps(data_file("brain-invivo/demo_invivo_b1_slice.mat"))
    size = (2 * paper_case.VOXEL_SIZE,) * 3
    maps = FieldMaps(whole.b1[::2, ::2], whole.mask[::2, ::2], size, calibrated=False)
    settings = DesignSettings().changed(
        target={"shape": "box", "width": paper_case.BOX[0], "height": paper_case.BOX[1]},
        spokes={"count": 17, "grid": paper_case.GRID, "k_step": paper_case.K_STEP},
        method={"fit": fit, "refine": False},
    )
    tab, plot = window.design, window.design.overview.k_space
    tab.start_on(maps, Origin(), settings)
    longest_pause(tab.run, lambda: not tab.runner.is_busy)
    origin = plot.mapFromScene(plot.item.vb.mapViewToScene(QPointF(*plot.spokes.k[-1, :2])))
    counter, start = FrameCounter(tab.overview.images.achieved), time.perf_counter()

    def move() -> None:
        angle = 4 * (time.perf_counter() - start)
        offset = QPoint(round(50 * math.cos(angle)), round(50 * math.sin(angle)))
        QTest.mouseMove(plot.viewport(), origin + offset)

    mouse = QTimer(interval=MOUSE_INTERVAL_MS)
    mouse.timeout.connect(move)
    QTest.mousePress(plot.viewport(), Qt.MouseButton.LeftButton, pos=origin)
    longest_pause(mouse.start, lambda: True, at_least=SECONDS)
    mouse.stop()
    QTest.mouseRelease(plot.viewport(), Qt.MouseButton.LeftButton, pos=origin)
    return counter.frames / SECONDS


def main() -> None:
    with running_window() as window:
        for fit in ("complex", "magnitude"):
            report(f"frames a second, {fit} fit", frames_a_second(window, fit), at_least=30)


if __name__ == "__main__":
    main()
