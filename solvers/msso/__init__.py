"""Methods for multiple systems and a single observation (MSSO)."""

from solvers.method import Method
from solvers.msso import fourier, lsmp, mp, omp

METHODS: tuple[Method, ...] = (
    mp.METHOD,
    omp.METHOD,
    lsmp.METHOD,
    fourier.METHOD,
)
