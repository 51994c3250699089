"""Works the window as a person does: by mouse and keyboard, and by waiting."""

from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QAction, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox, QWidget

from pulsedesigner.formats.session import Origin, Session
from pulsedesigner.gui.design.page import ModelView
from tests.formats.small_head import QUICK, small_head

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
SHORT_CURVE = QUICK.changed(spokes={"max_count": 4})


class User:
    def __init__(self, window, qtbot):
        self.window, self.qtbot = window, qtbot
        self.tab, self.model = window.design, window.design.model

    def begin(self, maps=None, settings=SHORT_CURVE):
        """Start afresh on small maps, solved."""
        self.window.workspace.show_session(Session())
        self.tab.start_on(maps or small_head(name="head"), Origin(), settings)
        self.window.document.begin()
        self.settle()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def settle(self):
        """Wait until nothing is running, and all is drawn."""
        busy = (self.tab.runner, self.tab.worker, self.window.files)
        self.wait(lambda: not any(each.is_busy for each in busy))
        self.let_it_draw()

    def let_it_draw(self):
        views = self.window.findChildren(ModelView)
        for _ in range(2):  # a refresh can show a view, which then refreshes in turn
            self.wait(lambda: not any(view.is_behind for view in views))
            self.qtbot.wait(2)

    def activate(self):
        """Give the window the keyboard, as a window manager would."""
        other = QWidget()  # off screen, Qt tells a window that it is active only after another was
        for window in (other, self.window):
            window.show()
            window.activateWindow()
            self.wait(window.isActiveWindow)
        other.deleteLater()

    def click(self, widget):
        assert widget.isVisible()
        assert widget.isEnabled()
        QTest.mouseClick(widget, LEFT)

    def type(self, box, text):
        box.selectAll()
        QTest.keyClick(box, Qt.Key.Key_Delete)
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Return)

    def choose(self, box, text):
        index = box.findText(text, Qt.MatchFlag.MatchContains)
        assert index >= 0, text
        box.setCurrentIndex(index)
        box.activated.emit(index)
        self.let_it_draw()

    def menu(self, text):
        actions = self.window.menuBar().findChildren(QAction)
        (action,) = [a for a in actions if a.text().replace("&", "") == text and not a.menu()]
        assert action.isEnabled()
        action.trigger()

    def page(self, title):
        bar = self.tab.pages.tabBar()
        index = [bar.tabText(at) for at in range(bar.count())].index(title)
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(index).center())
        self.let_it_draw()
        return self.tab.pages.currentWidget().widget()

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        keys = Qt.KeyboardModifier.NoModifier
        self.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, keys))

    def question(self):
        boxes = self.window.findChildren(QMessageBox)
        return next((box for box in boxes if box.isVisible()), None)

    def answer(self, caption):
        self.wait(self.question)
        buttons = {each.text().replace("&", ""): each for each in self.question().buttons()}
        self.click(buttons[caption])

    def click_at(self, canvas, x, y, button=LEFT):
        """Click a plot or an image at a place in its own coordinates."""
        QTest.mouseClick(canvas.viewport(), button, pos=pixel(canvas, x, y))

    def drag(self, canvas, start, end, button=LEFT):
        first, last = pixel(canvas, *start), pixel(canvas, *end)
        self._move(canvas, first)
        QTest.mousePress(canvas.viewport(), button, pos=first)
        for share in (0.5, 1.0):
            self._move(canvas, first + (last - first) * share)
        QTest.mouseRelease(canvas.viewport(), button, pos=last)

    def hover(self, canvas, x, y):
        self._move(canvas, pixel(canvas, x, y))

    def _move(self, canvas, position):
        self.qtbot.wait(15)  # pyqtgraph drops moves that come faster than a hand makes them
        QTest.mouseMove(canvas.viewport(), position)


def pixel(canvas, x, y):
    canvas.window().grab()  # layouts and view ranges catch up only when they are painted
    view = canvas.view if hasattr(canvas, "view") else canvas.item.vb
    return canvas.mapFromScene(view.mapViewToScene(QPointF(x, y)))
