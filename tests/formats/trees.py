"""Equality of the trees that sessions are made of."""

import numpy as np


def same_tree(first, second):
    """Whether two trees hold equal values, arrays included."""
    if type(first) is not type(second):
        return {type(first), type(second)} == {int, float} and first == second
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(same_tree(first[k], second[k]) for k in first)
    if isinstance(first, list):
        return len(first) == len(second) and all(map(same_tree, first, second))
    if isinstance(first, np.ndarray | float):
        return np.array_equal(first, second, equal_nan=True)
    return first == second
