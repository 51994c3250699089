"""Greedy and subspace methods."""
