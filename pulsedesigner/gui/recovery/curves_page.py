"""Error against iteration, time and K, and the ROC: a curve for each method."""

from collections.abc import Callable

import numpy as np
from PySide6.QtWidgets import QGridLayout, QWidget

from pulsedesigner.gui.kit.plots import Plot
from pulsedesigner.gui.recovery.wording import method_colour, next_step
from pulsedesigner.studies.recovery.outcome import Outcome
from pulsedesigner.studies.recovery.state import RecoveryState
from solvers.arrays import Array

Curve = tuple[Array, Array] | None

_LEAST_ERROR = 1e-16  # stands for an exact zero on a logarithmic axis
_FEW_POINTS = 40  # are marked
_MOST_IN_LEGEND = 8  # beyond these the legend would hide the curves, and the table is the key


class CurvesPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.by_iteration = Plot("Error against iteration", log_x=True, log_y=True)
        self.by_time = Plot("Error against time", log_x=True, log_y=True)
        self.by_sparsity = Plot("Error against K")
        self.roc = Plot("ROC", "False-alarm rate", "Detection rate")
        self.roc.legend.setOffset((-4, -4))
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for index, plot in enumerate((self.by_iteration, self.by_time, self.by_sparsity, self.roc)):
            layout.addWidget(plot, *divmod(index, 2))
            layout.setColumnStretch(index % 2, 1)
            layout.setRowStretch(index // 2, 1)

    def show_state(self, state: RecoveryState, is_busy: bool) -> None:
        case, hint = state.shown_case, next_step(state, is_busy)
        error = case.error_name if case else ""
        self.by_iteration.set_axes("Iteration", error, log_x=True, log_y=True)
        self.by_time.set_axes("Time (s)", error, log_x=True, log_y=True)
        self.by_sparsity.set_axes("Rows kept, K", error)
        _draw(self.by_iteration, state, _by_iteration, hint)
        _draw(self.by_time, state, _by_time, hint)
        _draw(self.by_sparsity, state, _by_sparsity, hint)
        if case is not None and case.truth is None:
            hint = "An ROC needs the truth: choose a file for it."
        _draw(self.roc, state, _roc, hint, marks_points=False)


def _draw(
    plot: Plot,
    state: RecoveryState,
    curve_of: Callable[[Outcome], Curve],
    hint: str,
    *,
    marks_points: bool = True,
) -> None:
    curves = {each.method: curve_of(each) for each in state.shown_outcomes}
    drawn = {name: curve for name, curve in curves.items() if curve and len(curve[0])}
    plot.keep_curves(*drawn)
    for name, (x, y) in drawn.items():
        points = marks_points and len(x) <= _FEW_POINTS
        colour, is_stale = method_colour(state, name), state.is_stale(name)
        curve = plot.set_curve(name, x, y, colour, dashed=is_stale, points=points)
        curve.setZValue(name == state.chosen_method)
    plot.legend.setVisible(len(drawn) <= _MOST_IN_LEGEND)
    plot.set_placeholder("" if drawn else hint)


def _by_iteration(outcome: Outcome) -> Curve:
    trace = outcome.trace
    return None if trace is None else (trace.iterations, np.maximum(trace.errors, _LEAST_ERROR))


def _by_time(outcome: Outcome) -> Curve:
    trace = outcome.trace
    return None if trace is None else (trace.seconds, np.maximum(trace.errors, _LEAST_ERROR))


def _by_sparsity(outcome: Outcome) -> Curve:
    sparsities, errors = outcome.sparsities, outcome.errors_by_sparsity
    return None if sparsities is None or errors is None else (sparsities, errors)


def _roc(outcome: Outcome) -> Curve:
    roc = outcome.roc
    return None if roc is None else (roc.false_alarm_rate, roc.detection_rate)
