"""The questions that a file raises, each with a button for every answer."""

from collections.abc import Iterable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QButtonGroup, QRadioButton, QVBoxLayout, QWidget

from pulsedesigner.formats.maps import ImportOptions, Question
from pulsedesigner.gui.kit.labels import Label, tooltip


class QuestionList(QWidget):
    """An answered question stays in sight, so that the answer can be changed."""

    answered = Signal(str, object)  # the option's name, and its value

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QuestionBox] = {}
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)

    def show_questions(self, questions: Iterable[Question], options: ImportOptions) -> None:
        asked = {question.option: question for question in questions}
        for name, box in list(self.boxes.items()):
            is_moot = name not in asked and getattr(options, name) is None
            if is_moot or (name in asked and str(asked[name]) != str(box.question)):
                box.hide()
                self.boxes.pop(name).deleteLater()
        for name, question in asked.items():
            if name not in self.boxes:
                self.boxes[name] = QuestionBox(question)
                self.boxes[name].answered.connect(self.answered)
                self._column.addWidget(self.boxes[name])
        self.show_answers(options)
        self.setVisible(bool(self.boxes))

    def show_answers(self, options: ImportOptions) -> None:
        for name, box in self.boxes.items():
            box.show_answer(getattr(options, name))


class QuestionBox(QWidget):
    answered = Signal(str, object)

    def __init__(self, question: Question) -> None:
        super().__init__()
        self.question = question
        self.buttons: dict[str, QRadioButton] = {}
        self._heading = Label(question.question, wrap=True)
        self._heading.setStyleSheet("font-weight: 600")
        self._group = QButtonGroup(self)
        self._group.idClicked.connect(self._emit_answer)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 2, 0, 8)
        column.setSpacing(3)
        column.addWidget(self._heading)
        for index, (value, meaning) in enumerate(question.choices.items()):
            text = value if meaning == value else f"{value}  ({meaning})"
            button = self.buttons[value] = QRadioButton(text.replace("&", "&&"))
            button.setToolTip(tooltip(text))
            button.setMinimumWidth(1)  # a long name must not widen the column
            self._group.addButton(button, index)
            column.addWidget(button)

    def show_answer(self, answer: str | None) -> None:
        self._heading.set_tone("warning" if answer is None else "text")
        self._group.setExclusive(False)  # or the last answer could not be cleared
        for value, button in self.buttons.items():
            button.setChecked(value == answer)
        self._group.setExclusive(True)

    def _emit_answer(self, index: int) -> None:
        self.answered.emit(self.question.option, list(self.buttons)[index])
