"""An editor for a study's TOML."""

import re

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtGui import QColor, QFontDatabase, QSyntaxHighlighter
from PySide6.QtWidgets import QHBoxLayout, QPlainTextEdit, QPushButton, QVBoxLayout, QWidget

from pulsedesigner.gui.kit.labels import Label
from pulsedesigner.gui.kit.theme import theme

_PAUSE_MS = 500  # of typing, after which the text is checked
_TOKENS = re.compile(r'(?P<good>"[^"]*")|(?P<muted>#.*)|(?P<accent>^\[.*\]$)')  # by theme colour


class DefinitionPage(QWidget):
    edited = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.editor = QPlainTextEdit(tabChangesFocus=True)
        self.editor.setAccessibleName("The study as TOML")
        self.editor.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self._highlighter = _Highlighter(self.editor.document())
        theme().changed.connect(self._highlighter.rehighlight)
        self.verdict = Label(wrap=True)
        self.revert_button = QPushButton("Back to the preset")
        self.save_button = QPushButton("Save as…")
        self.save_button.setToolTip("Write this TOML to a file, which the command line runs too")
        self._text = ""
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.commit)
        self.editor.textChanged.connect(self._pause.start)
        self.editor.installEventFilter(self)
        foot = QHBoxLayout()
        foot.addWidget(self.verdict, 1)
        foot.addWidget(self.revert_button)
        foot.addWidget(self.save_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self.editor, 1)
        layout.addLayout(foot)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            self.commit()
        return False

    def show_text(self, text: str) -> None:
        """The same text as before leaves the cursor, and any pending typing, alone."""
        if text != self._text:
            self._text = text
            self.editor.setPlainText(text)
            self.editor.document().setModified(False)

    def show_verdict(self, message: str, *, is_valid: bool) -> None:
        self.verdict.setText(message)
        self.verdict.set_tone("muted" if is_valid else "bad")

    def commit(self) -> None:
        """Report what has been typed, without waiting for a pause."""
        self._pause.stop()
        if self.editor.document().isModified() and self.editor.toPlainText() != self._text:
            self._text = self.editor.toPlainText()
            self.editor.document().setModified(False)
            self.edited.emit(self._text)


class _Highlighter(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        for token in _TOKENS.finditer(text):
            colour = QColor(getattr(theme().colours, token.lastgroup or "text"))
            self.setFormat(token.start(), len(token[0]), colour)
