"""What the greedy methods share: the candidates, and the loop that picks and refits."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solvers.arrays import Array
from solvers.monitor import Monitor
from solvers.msso.common import threads_for
from solvers.msso.least_squares import BlockQR, GrowingFit
from solvers.problems import MSSOProblem
from solvers.result import Fit, Result
from solvers.stops import ALL_PICKED, Stop

# Yields a score (N,) for every candidate; the fit has gained a block each time it is resumed.
Scorer = Callable[[BlockQR], Iterator[Array]]

GRAM_ROUNDING = 1e-14  # an eigenvalue of a Gram block that is only rounding, against its trace


class Candidates:
    """The blocks as they would be at a given place in the support."""

    def __init__(self, problem: MSSOProblem, ridge: float) -> None:
        self._system = problem.system
        self._modulation = problem.modulation
        self._ridge = ridge * np.eye(problem.system.shape[0])
        self._plain_grams = problem.system.block_grams() + self._ridge
        self._plain_whiteners: Array | None = None

    def demodulated(self, vectors: Array, place: int) -> Array:
        """`vectors` (M,) or (M, J), such that the plain blocks see what the modulated would."""
        if self._modulation is None:
            return vectors
        return (vectors.T * self._modulation[place].conj()).T

    def correlations(self, residual: Array, place: int) -> Array:
        """C_n^H r: (N, P)."""
        return self._system.adjoint(self.demodulated(residual, place))

    def grams(self, place: int) -> Array:
        """C_n^H C_n + ridge I: (N, P, P)."""
        power = self._power(place)
        return self._plain_grams if power is None else self._system.block_grams(power) + self._ridge

    def whiteners(self, place: int) -> Array:
        """W_n (N, P, P) such that W_n^H W_n is the pseudoinverse of `grams`."""
        if self._power(place) is not None:
            return _whiteners(self.grams(place))
        if self._plain_whiteners is None:
            self._plain_whiteners = _whiteners(self._plain_grams)
        return self._plain_whiteners

    def _power(self, place: int) -> Array | None:
        """|modulation|^2, or None where the modulation is only a phase."""
        if self._modulation is None:
            return None
        power = np.abs(self._modulation[place]) ** 2
        return power if np.abs(power - 1).max() > GRAM_ROUNDING else None


def gains(whiteners: Array, correlations: Array) -> Array:
    """How far each block, fitted alone, would lower the squared residual: (N,)."""
    whitened = (whiteners @ correlations[:, :, None])[:, :, 0]
    return np.vecdot(whitened, whitened).real


def pursue(
    problem: MSSOProblem, monitor: Monitor, scorer: Scorer, sparsity: int, ridge: float
) -> Result:
    """Add the unused block of highest score and refit, `sparsity` times."""
    with threads_for(problem):
        fit = GrowingFit(problem, sparsity, ridge)
        scorers = [scorer(part) for part in fit.parts]
        path: list[Fit] = []
        while len(path) < sparsity:
            # Once the fit is exact, new scores would be rounding noise: the last ones stand.
            if not path or fit.cost > fit.rounding:
                scores = np.sum([next(part) for part in scorers], axis=0)
            scores[fit.support] = -np.inf
            fit.add(int(scores.argmax()))
            path.append(fit.fit())
            if report_fit(monitor, path[-1], sparsity):
                break
    return path_result(problem, path)


def report_fit(monitor: Monitor, fit: Fit, sparsity: int) -> bool:
    return monitor.report(
        residual_norm=fit.residual_norm,
        fraction=len(fit.support) / sparsity,
        fits=(fit,),
        estimate=lambda: (fit.support, fit.rows),
    )


def path_result(problem: MSSOProblem, path: Sequence[Fit], stop: Stop = ALL_PICKED) -> Result:
    return Result(
        support=path[-1].support,
        rows=path[-1].rows,
        n_rows=problem.coefficient_shape[0],
        converged=stop.converged,
        stop_reason=stop.reason,
        path=tuple(path),
    )


def _whiteners(grams: Array) -> Array:
    values, vectors = np.linalg.eigh(grams)
    kept = values > GRAM_ROUNDING * values.sum(axis=1, keepdims=True)
    return vectors.conj().mT / np.sqrt(np.where(kept, values, np.inf))[:, :, None]
