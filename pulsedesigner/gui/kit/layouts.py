"""Small arrangements of widgets."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSplitter, QVBoxLayout, QWidget

from pulsedesigner.gui.kit.labels import tooltip


def tight_column(parent: QWidget | None = None) -> QVBoxLayout:
    """A vertical layout with no margins and no gaps."""
    layout = QVBoxLayout() if parent is None else QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    return layout


def row(*parts: QWidget | str | None, margin: int = 0) -> QWidget:
    """Widgets side by side. Text labels the widget after it, and None is free space."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(margin, margin // 2, margin, margin // 2)
    for part, following in zip(parts, (*parts[1:], None), strict=True):
        if part is None:
            layout.addStretch()
        elif isinstance(part, str):
            assert isinstance(following, QWidget)
            layout.addWidget(label := QLabel(part))
            label.setBuddy(following)
            following.setAccessibleName(part)
        else:
            layout.addWidget(part)
    return holder


def split(name: str, orientation: Qt.Orientation, shares: Mapping[QWidget, int]) -> QSplitter:
    """Widgets that share space in these proportions. The layout is remembered under `name`."""
    splitter = QSplitter(orientation, childrenCollapsible=False)
    splitter.setObjectName(name)
    for widget in shares:
        splitter.addWidget(widget)
    splitter.setSizes([1000 * share for share in shares.values()])
    return splitter


def button(text: str, help: str, action: Any) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tooltip(help))
    made.clicked.connect(action)
    return made
