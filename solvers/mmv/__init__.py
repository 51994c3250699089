"""Methods for multiple measurement vectors (MMV), in a folder per family."""

from solvers.method import Method

METHODS: tuple[Method, ...] = ()
