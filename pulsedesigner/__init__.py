"""Parallel-transmit pulse design."""

__version__ = "0.1.0"
