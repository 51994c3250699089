"""Small seeded MSSO problems."""

import numpy as np

from solvers import MSSOProblem, SeparableSystem


def normal(rng, shape, is_complex):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if is_complex else values


def dense(seed=0, is_complex=False, shape=(3, 25, 30)):
    """A system (P, M, N) and an observation that no few blocks explain."""
    rng = np.random.default_rng(seed)
    return normal(rng, shape, is_complex), normal(rng, shape[1], is_complex)


def separable(seed=0, is_complex=True, shape=(3, 40, 20)):
    rng = np.random.default_rng(seed)
    width, length, count = shape
    profiles = 1 + normal(rng, (length, width), is_complex) / 2
    system = SeparableSystem(profiles, normal(rng, (length, count), is_complex))
    return MSSOProblem(system, normal(rng, length, is_complex))


def planted(seed=0, is_complex=False, support=(2, 7, 11)):
    """A separable problem with an exact sparse solution, and that solution."""
    system = separable(seed, is_complex, (3, 120, 16)).system
    coefficients = np.zeros((16, 3), system.dtype)
    rows = 1 + normal(np.random.default_rng(seed + 1), (len(support), 3), is_complex) / 4
    coefficients[list(support)] = rows
    return MSSOProblem(system, system.forward(coefficients)), coefficients


def modulated(problem, depth, seed=0, decay=0.0):
    """`problem` with off-resonance phases, and a decay, that grow with the place."""
    rng = np.random.default_rng(seed)
    rates = 1j * rng.standard_normal(len(problem.observation))
    rates -= decay * rng.random(len(rates))
    modulation = np.exp(np.arange(depth)[:, None] * rates)
    return MSSOProblem(problem.system, problem.observation, modulation)
