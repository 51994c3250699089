"""Stochastic greedy methods."""
