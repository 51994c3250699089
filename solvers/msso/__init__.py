"""Methods for multiple systems and a single observation (MSSO)."""

from solvers.method import Method

METHODS: tuple[Method, ...] = ()
