"""Draws a study's plot into a file, without a window or a display."""

import sys
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from pulsedesigner.gui.studies.figure_view import FigureView
from pulsedesigner.studies.figure import study_panels
from pulsedesigner.studies.results import StudyResult


def write_study_picture(path: Path, result: StudyResult) -> None:
    """Write the plot as PNG or SVG, by the suffix."""
    if QApplication.instance() is None:
        # On Windows the offscreen platform has no fonts, and the native one needs no display.
        platform = "windows" if sys.platform == "win32" else "offscreen"
        QApplication(["pulsedesigner", "-platform", platform])
    view, count = FigureView(), len(study_panels(result))
    view.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    view.resize(720 if count == 1 else 1100, 480 if count <= 3 else 720)
    view.show()
    try:
        view.show_result(result)
        view.save(path)
    finally:
        view.hide()
        view.deleteLater()
