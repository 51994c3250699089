"""From the variance of each row to a support and its coefficients."""

from typing import Annotated, Any, Literal

import numpy as np

from solvers.arrays import Array, largest
from solvers.mmv.linear import norm
from solvers.mmv.scaled import ScaledProblem
from solvers.mmv.selection import significant_rows
from solvers.monitor import Monitor
from solvers.options import Option
from solvers.result import Result
from solvers.stops import Stop

Threshold = Annotated[
    Literal["corrected", "printed"],
    Option("The variance that a row must reach; the printed one lets in many false rows."),
]
Prune = Annotated[
    bool,
    Option(
        "Let a least-squares fit settle the support when it has far fewer rows than there are "
        "measurements.",
        advanced=True,
    ),
]

_SIGNAL_SHARE = 0.35  # of the way from the variance of the noise to that of a row
_UNEVEN = 3  # ratio of column norms beyond which short columns would raise false alarms


def report_variances(
    scaled: ScaledProblem, monitor: Monitor, variances: Array, noise: float, **figures: Any
) -> bool:
    """Record a step, with the rows that pass the threshold as its estimate. True means stop."""
    support = _passing_rows(scaled, variances)
    rows = scaled.shrunk_fit(support, variances, noise)
    return scaled.report(monitor, support, rows, norm(scaled.residual(support, rows)), **figures)


def variance_result(
    scaled: ScaledProblem,
    variances: Array,
    noise: float,
    evidence: Array,
    stop: Stop,
    *,
    sparsity: int | None,
    threshold: str,
    prune: bool,
    **fields: Any,
) -> Result:
    """The result for `variances` (n,) and `noise`, both summed over the L vectors.

    `evidence` (n,) is like `variances`, but falls below zero to rank the rows that have none.
    """
    evidence = _comparable(scaled, evidence)
    scores = np.sqrt(evidence - min(evidence.min(), 0))
    height = len(scaled.measurements)
    if sparsity:
        support = largest(scores, sparsity)
        if prune and sparsity <= height / 2:
            pruned = significant_rows(scaled, scores, sparsity)
            support = pruned if len(pruned) == len(support) else support
    elif threshold == "printed":
        support = _printed_rows(scaled, variances, noise)
    else:
        support = _passing_rows(scaled, variances)
        if prune and len(support) < height:
            pruned = significant_rows(scaled, scores)
            if len(support) <= height / 2 or scaled.is_exact(scaled.fit(pruned)[1]):
                support = pruned
    amplitude = scaled.scale / np.sqrt(scaled.n_vectors)
    with np.errstate(over="ignore"):
        extras = {
            "variances": scaled.spread((np.sqrt(variances) * amplitude / scaled.norms) ** 2),
            "noise_variance": np.asarray((np.sqrt(noise) * amplitude) ** 2),
        }
    rows = scaled.shrunk_fit(support, variances, noise)
    return scaled.result(support, rows, stop, scores=scores, extras=extras, **fields)


def zero_variances(n_rows: int, *_: object) -> dict[str, Array]:
    """The extras of X = 0."""
    return {"variances": np.zeros(n_rows), "noise_variance": np.zeros(())}


def _comparable(scaled: ScaledProblem, variances: Array) -> Array:
    """The variances of the caller's rows, if its columns are about equally long; else of Z."""
    lengths = scaled.norms / scaled.norms.max()
    if lengths.min() < 1 / _UNEVEN:
        return variances
    return variances * (np.mean(lengths**2) / lengths**2)


def _passing_rows(scaled: ScaledProblem, variances: Array) -> Array:
    """The rows whose variance is over 0.35 of the typical one, sum g^2 / sum g."""
    active = np.flatnonzero(variances)
    if len(active) == 0:
        return active
    shares = _comparable(scaled, variances)[active] / variances.max()
    return active[shares >= _SIGNAL_SHARE * (shares @ shares) / shares.sum()]


def _printed_rows(scaled: ScaledProblem, variances: Array, noise: float) -> Array:
    """The paper's rule, whose signal variance is the mean over all n rows, zero ones included."""
    signal = max(1 - len(scaled.measurements) * noise, 0) / len(variances)
    level = (1 - _SIGNAL_SHARE) * noise + _SIGNAL_SHARE * signal
    return np.flatnonzero((_comparable(scaled, variances) >= level) & (variances > 0))
