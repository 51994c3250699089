"""Covariance-matching and Bayesian methods."""
