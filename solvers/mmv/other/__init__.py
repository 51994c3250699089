"""Reweighted and mixed-source methods."""
