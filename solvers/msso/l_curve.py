"""The choice of lam by the L-curve: log penalty against log residual norm."""

from collections.abc import Sequence

import numpy as np

from solvers.msso.relaxation import Point


def corner(points: Sequence[Point]) -> Point:
    """Of solutions by falling lam, the one at which the curve steepens fastest.

    The curve's slope is known exactly: -||r||^2 / (lam penalty). It is vertical at lam_max,
    flattens as the signal is fitted, and steepens again where only noise is left to fit.
    """
    curve = [point for point in points if min(point.lam, point.penalty, point.misfit) > 0]
    if len(curve) < 3:
        return points[-1]
    angles = np.arctan([point.misfit / (point.lam * point.penalty) for point in curve])
    turns = -np.diff(np.log(angles)) / np.diff(np.log([point.lam for point in curve]))
    # The first bend, away from the vertical, is not the corner.
    easing = np.flatnonzero(np.diff(turns) > 0)
    if not len(easing):
        return points[-1]
    return curve[1 + easing[0] + int(turns[easing[0] :].argmax())]
