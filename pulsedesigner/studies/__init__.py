"""Recovery runs, the papers' experiments and batch runs."""
