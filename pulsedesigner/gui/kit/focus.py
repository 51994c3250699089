"""The order in which Tab visits widgets: as they stand on screen, whenever they were made."""

import functools
from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QScrollArea, QTabWidget, QWidget


def move_focus(window: QWidget, *, forward: bool) -> bool:
    """Do the work of `QWidget.focusNextPrevChild`."""
    order, current = list(_stops(window)), QApplication.focusWidget() or window
    if not order:
        return False
    places = (at for at, each in enumerate(order) if each is current or each.isAncestorOf(current))
    place = next(places, -1 if forward else 0)
    reason = Qt.FocusReason.TabFocusReason if forward else Qt.FocusReason.BacktabFocusReason
    order[(place + (1 if forward else -1)) % len(order)].setFocus(reason)
    return True


def _stops(parent: QWidget) -> Iterator[QWidget]:
    children = [each for each in parent.children() if isinstance(each, QWidget)]
    usable = [each for each in children if each.isVisible() and each.isEnabled()]
    for child in sorted(usable, key=functools.cmp_to_key(_reading_order)):
        takes_focus = child.focusPolicy() & Qt.FocusPolicy.TabFocus
        if takes_focus and not isinstance(child, QTabWidget | QScrollArea):
            yield child
        elif not child.isWindow():
            yield from _stops(child)


def _reading_order(first: QWidget, second: QWidget) -> int:
    one, other = first.geometry(), second.geometry()
    side_by_side = one.right() < other.left() or other.right() < one.left()
    on_one_line = one.top() <= other.bottom() and other.top() <= one.bottom()
    return one.left() - other.left() if side_by_side and on_one_line else one.top() - other.top()
