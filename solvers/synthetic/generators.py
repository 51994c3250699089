"""The four kinds of random problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np

from solvers.arrays import Array, squared_norm
from solvers.errors import InputError
from solvers.metrics import SparseRows
from solvers.options import Option
from solvers.problems import MMVProblem, MSSOProblem, Problem
from solvers.synthetic.draws import Draws, Scaling, check_memory, correlate, scale_columns

_LARGEST_SIZE = 10**9

Measurements = Annotated[
    int, Option("Rows of the matrix.", "Measurements m", minimum=1, maximum=_LARGEST_SIZE)
]
Rows = Annotated[
    int,
    Option(
        "Rows of the unknown: columns of the matrix.", "Rows n", minimum=1, maximum=_LARGEST_SIZE
    ),
]
Vectors = Annotated[
    int,
    Option(
        "Columns of the unknown, which share one support.",
        "Vectors L",
        minimum=1,
        maximum=_LARGEST_SIZE,
    ),
]
TrueSparsity = Annotated[int, Option("Nonzero rows of the truth.", "Nonzero rows K", minimum=1)]
Snr = Annotated[
    float | None,
    Option(
        "Mean power of the clean measurements over the variance of the noise.",
        "SNR",
        unit="dB",
        minimum=-100,
        maximum=400,
        unset="no noise",
    ),
]
Variance = Annotated[
    float | None,
    Option(
        "Variance of the noise in one measurement, in place of an SNR.",
        minimum=0,
        maximum=1e30,
        unset="from the SNR",
        advanced=True,
    ),
]
Columns = Annotated[
    Scaling,
    Option("Columns of norm 1, or independent entries of variance 1/m or 1.", advanced=True),
]
IsComplex = Annotated[bool, Option("Circular complex Gaussian values throughout.", "Complex")]
SinglePrecision = Annotated[
    bool, Option("32-bit numbers, which halve the memory of a large matrix.", advanced=True)
]
Seed = Annotated[int, Option("The same seed gives the same problem.", minimum=0)]


@dataclass(frozen=True, eq=False)
class Synthetic:
    """A generated problem and its answer."""

    problem: Problem
    truth: SparseRows  # by rising row index
    noise_variance: float  # of one measurement
    extras: Mapping[str, Array] = field(default_factory=dict)


def gaussian(
    n_measurements: Measurements = 40,
    n_rows: Rows = 120,
    n_vectors: Vectors = 8,
    sparsity: TrueSparsity = 10,
    snr: Snr = None,
    is_complex: IsComplex = False,
    seed: Seed = 0,
    noise_variance: Variance = None,
    columns: Columns = "unit",
    single_precision: SinglePrecision = False,
) -> Synthetic:
    draw = Draws(seed, is_complex, single_precision)
    matrix = scale_columns(draw.matrix(n_measurements, n_rows), columns)
    truth = SparseRows(draw.support(n_rows, sparsity), draw.rows(sparsity, n_vectors))
    return _measured(matrix, truth, draw, snr, noise_variance)


def correlated(
    n_measurements: Measurements = 40,
    n_rows: Rows = 120,
    n_vectors: Vectors = 8,
    sparsity: TrueSparsity = 10,
    column_correlation: Annotated[
        float,
        Option(
            "Correlation of neighbouring columns of the matrix.",
            "Correlation in A",
            minimum=0,
            maximum=1,
        ),
    ] = 0.8,
    vector_correlation: Annotated[
        float,
        Option(
            "Correlation of neighbouring columns of the truth.",
            "Correlation in X",
            minimum=0,
            maximum=1,
        ),
    ] = 0.8,
    snr: Snr = None,
    is_complex: IsComplex = False,
    seed: Seed = 0,
    noise_variance: Variance = None,
    columns: Columns = "unit",
    single_precision: SinglePrecision = False,
) -> Synthetic:
    draw = Draws(seed, is_complex, single_precision)
    matrix = correlate(draw.matrix(n_measurements, n_rows), column_correlation)
    support = draw.support(n_rows, sparsity)
    truth = SparseRows(support, correlate(draw.rows(sparsity, n_vectors), vector_correlation))
    return _measured(scale_columns(matrix, columns), truth, draw, snr, noise_variance)


def mixed(
    n_measurements: Measurements = 60,
    n_rows: Rows = 150,
    n_vectors: Vectors = 3,
    sparsity: Annotated[
        int, Option("Nonzero entries of each source.", "Entries per source", minimum=1)
    ] = 10,
    snr: Snr = None,
    is_complex: IsComplex = False,
    seed: Seed = 0,
    snr_of: Annotated[
        Literal["measurements", "coefficients"],
        Option("Whose energy the SNR sets against that of the noise.", "SNR of", advanced=True),
    ] = "measurements",
    noise_variance: Variance = None,
    columns: Columns = "variance-1",
) -> Synthetic:
    draw = Draws(seed, is_complex)
    matrix = scale_columns(draw.matrix(n_measurements, n_rows), columns)
    mixing = draw.rows(n_vectors, n_vectors)
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    sources = draw.sources(n_rows, n_vectors, sparsity)
    truth = SparseRows(sources.support, sources.rows @ mixing)
    energy = squared_norm(truth.rows) if snr_of == "coefficients" else None
    made = _measured(matrix, truth, draw, snr, noise_variance, energy)
    extras = {"sources": sources.rows, "mixing": mixing}
    return Synthetic(made.problem, truth, made.noise_variance, extras)


def msso(
    n_measurements: Measurements = 25,
    n_rows: Rows = 30,
    n_vectors: Annotated[
        int, Option("Matrices whose outputs add up.", "Systems P", minimum=1, maximum=_LARGEST_SIZE)
    ] = 3,
    sparsity: TrueSparsity = 3,
    snr: Snr = None,
    is_complex: IsComplex = False,
    seed: Seed = 0,
    noise_variance: Variance = None,
    columns: Columns = "unit",
) -> Synthetic:
    draw = Draws(seed, is_complex)
    side_by_side = scale_columns(draw.matrix(n_measurements, n_rows * n_vectors), columns)
    blocks = side_by_side.reshape(n_measurements, n_rows, n_vectors)
    truth = SparseRows(draw.support(n_rows, sparsity), draw.rows(sparsity, n_vectors))
    clean = np.tensordot(blocks[:, truth.support], truth.rows)
    variance = _noise_variance(squared_norm(clean) / clean.size, snr, noise_variance)
    problem = MSSOProblem(blocks.transpose(2, 0, 1), draw.noisy(clean, variance))
    return Synthetic(problem, truth, variance)


def _measured(
    matrix: Array,
    truth: SparseRows,
    draw: Draws,
    snr: float | None,
    variance: float | None,
    energy: float | None = None,
) -> Synthetic:
    """The MMV problem whose noise has `snr` less than `energy`, by default that of A X."""
    check_memory((len(matrix), truth.rows.shape[1]), matrix.dtype)
    clean = matrix[:, truth.support] @ truth.rows
    variance = _noise_variance((energy or squared_norm(clean)) / clean.size, snr, variance)
    return Synthetic(MMVProblem(matrix, draw.noisy(clean, variance)), truth, variance)


def _noise_variance(power: float, snr: float | None, variance: float | None) -> float:
    if snr is None:
        return variance or 0.0
    if variance is not None:
        raise InputError("Both an SNR and a noise variance are given: clear one of them.")
    return power * 10 ** (-snr / 10)
