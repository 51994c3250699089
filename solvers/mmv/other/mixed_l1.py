"""Recovery of linearly mixed sparse sources, Y = A S M, by l1 minimisation."""

import dataclasses
from typing import Annotated

import numpy as np

from solvers.arrays import Array, largest, row_norms
from solvers.mmv.definition import compressed_entries, define, products_cost
from solvers.mmv.linear import adjoint, least_squares, norm
from solvers.mmv.scaled import ScaledProblem
from solvers.mmv.selection import beats_noise, significant_rows
from solvers.monitor import Monitor
from solvers.options import Option
from solvers.problems import MMVProblem
from solvers.result import Result
from solvers.shared_options import MaxIter, NoiseVariance, OptionalSparsity, Tol
from solvers.stops import INTERRUPTED, ITERATION_LIMIT, TOLERANCE_MET

SourceCount = Annotated[
    int | None,
    Option("Number of mixed sources.", label="Sources", minimum=1, unset="the rank of the data"),
]

# Levels are lam over the least of the sources' largest correlations.
_FIRST_LEVEL, _LAST_LEVEL, _UNITARY_LEVEL = 0.5, 1e-4, 0.05
_N_LEVELS = 300
_EXTRA_SWEEPS = 4
_WORST_CONDITION = 1e3  # of the mixing of whitened sources; beyond it two have merged


def mixed_l1(
    problem: MMVProblem,
    monitor: Monitor,
    *,
    sparsity: OptionalSparsity = None,
    n_sources: SourceCount = None,
    noise_variance: NoiseVariance = None,
    tol: Tol = 1e-4,
    max_iter: MaxIter = 1000,
) -> Result:
    """Alternate coordinate descent on the sources S with a fit of the mixing M, as lam falls.

    ``extras["sources"]`` (n, r) times ``extras["mixing"]`` (r, L) is X. The mixing has unit rows;
    the order and the phase of the sources are arbitrary.
    """
    from solvers.mmv.other.entry_kernel import sweep_entries

    scaled = ScaledProblem.of(problem).compressed()
    values = row_norms(scaled.measurements.T)[: n_sources or sparsity]
    white = scaled.measurements[:, : len(values)] / values
    colouring = values[:, None] * np.eye(len(values), scaled.measurements.shape[1])
    atoms = np.ascontiguousarray(scaled.matrix.T, white.dtype)
    peak = np.abs(atoms.conj() @ white).max(axis=0).min()
    levels = np.geomspace(_FIRST_LEVEL, _last_level(scaled, noise_variance), _N_LEVELS)
    sources = np.zeros((len(values), len(atoms)), white.dtype)  # S^T, as the kernel wants it
    mixing, images = np.eye(len(values)), np.zeros_like(white)
    coefficients, stop = sources.T @ colouring, ITERATION_LIMIT
    for step in range(max_iter):
        level = levels[min(step, _N_LEVELS - 1)]
        residuals = (white @ np.linalg.inv(mixing) - images).T.copy()
        sweep_entries(atoms, level * peak, sources, residuals, _EXTRA_SWEEPS)
        images = scaled.matrix @ sources.T
        mixing = _fit_mixing(images, white, mixing, is_unitary=level > _UNITARY_LEVEL)
        lengths = row_norms(mixing)
        mixing, images = mixing / lengths[:, None], images * lengths
        sources *= lengths[:, None]
        previous, coefficients = coefficients, sources.T @ (mixing @ colouring)
        misfit = norm(scaled.measurements - images @ mixing @ colouring)
        fraction = min((step + 1) / _N_LEVELS, 1.0)
        if scaled.report(monitor, scaled.all_rows, coefficients, misfit, fraction=fraction):
            stop = INTERRUPTED
            break
        if step >= _N_LEVELS and norm(coefficients - previous) <= tol * norm(coefficients):
            stop = TOLERANCE_MET
            break
    scores = row_norms(coefficients)
    unmixed = white @ np.linalg.inv(mixing)
    support = (
        largest(scores, sparsity) if sparsity else _found_rows(scaled, unmixed, sources, scores)
    )
    rows, extras = _factors(scaled, support, sources.T[support], mixing @ colouring)
    return scaled.result(support, rows, stop, scores=scores, extras=extras)


def _last_level(scaled: ScaledProblem, noise_variance: float | None) -> float:
    count = len(scaled.measurements) * scaled.n_vectors
    noise_share = np.sqrt(scaled.scaled_variance(noise_variance or 0.0) * count)
    return float(np.clip(_FIRST_LEVEL * noise_share, _LAST_LEVEL, _FIRST_LEVEL))


def _fit_mixing(images: Array, white: Array, mixing: Array, *, is_unitary: bool) -> Array:
    """The M that best fits `white` = `images` M; the present one if that is near singular."""
    if is_unitary:
        # Whitened independent sources are nearly orthogonal, and this keeps them from merging.
        left, _, right = np.linalg.svd(adjoint(images) @ white)
        return left @ right
    fitted = least_squares(images, white)
    values = np.linalg.svd(fitted, compute_uv=False)
    return fitted if values[0] < _WORST_CONDITION * values[-1] else mixing


def _found_rows(scaled: ScaledProblem, unmixed: Array, sources: Array, scores: Array) -> Array:
    """The rows that stand out from the noise, in all measurements or in one source's share."""
    support = significant_rows(scaled, scores)
    if scaled.is_exact(scaled.fit(support)[1]):
        return support
    for share, source in zip(unmixed.T, sources, strict=True):
        alone = dataclasses.replace(scaled, measurements=share[:, None] / norm(share), basis=None)
        used = significant_rows(alone, np.abs(source))
        if beats_noise(alone, used):
            support = np.union1d(support, used)
    return support


def _factors(
    scaled: ScaledProblem, support: Array, sources: Array, mixing: Array
) -> tuple[Array, dict[str, Array]]:
    """The rows, refitted if the measurements determine them, and their two factors."""
    assert scaled.basis is not None
    lengths = row_norms(mixing)
    sources, mixing = sources * lengths, mixing / lengths[:, None]
    if len(support) < len(scaled.measurements):
        sources = scaled.fit(support)[0] @ np.linalg.pinv(mixing)
    all_sources = np.zeros((len(scaled.kept), len(mixing)), sources.dtype)
    all_sources[support] = sources * (scaled.scale / scaled.norms[support, None])
    extras = {"sources": scaled.spread(all_sources), "mixing": mixing @ scaled.basis}
    return sources @ mixing, extras


METHOD = define(
    name="mixed-l1",
    title="Mixed sources by l1",
    family="other",
    advice="For a few mixtures of sources that are each much sparser than their union. "
    "Also returns the sources and the mixing matrix.",
    paper="Fouladi and Balasingham 2018, Recovery of linearly mixed sparse sources from multiple "
    "measurement vectors using L1-minimization",
    run=mixed_l1,
    estimate_seconds=products_cost(1500),
    entries=compressed_entries,
    zero_extras=lambda n_rows, n_vectors, _: {
        "sources": np.zeros((n_rows, 0)),
        "mixing": np.zeros((0, n_vectors)),
    },
)
