"""The textbook forms: slow, plain, and sharing no code with the solvers."""

import numpy as np


def blocks_of(problem):
    """The blocks C_n as an array (N, M, P), found by applying the system to unit vectors."""
    count, width = problem.coefficient_shape
    units = np.eye(count * width).reshape(-1, count, width)
    columns = np.array([problem.system.forward(unit) for unit in units])
    return columns.reshape(count, width, -1).transpose(0, 2, 1)


def placed(blocks, support, modulation=None):
    """The chosen blocks side by side, each with the modulation of its place."""
    if modulation is None:
        return np.hstack(blocks[list(support)])
    return np.hstack([modulation[k][:, None] * blocks[n] for k, n in enumerate(support)])


def refit(matrix, observation, ridge=0.0):
    """The least-squares weights, and ||residual||^2 + ridge ||weights||^2."""
    if ridge:
        matrix = np.vstack([matrix, np.sqrt(ridge) * np.eye(matrix.shape[1])])
        observation = np.concatenate([observation, np.zeros(matrix.shape[1])])
    weights = np.linalg.lstsq(matrix, observation)[0]
    return weights, np.linalg.norm(observation - matrix @ weights) ** 2


def textbook_lsmp(blocks, observation, sparsity, ridge=0.0, modulation=None, chosen=()):
    support = list(chosen)
    while len(support) < sparsity:
        costs = {
            n: refit(placed(blocks, [*support, n], modulation), observation, ridge)[1]
            for n in range(len(blocks))
            if n not in support
        }
        support.append(min(costs, key=costs.get))
    return support


def textbook_omp(blocks, observation, sparsity, ridge=0.0, modulation=None):
    support, residual = [], observation
    for place in range(sparsity):
        factors = 1 if modulation is None else modulation[place][:, None]
        costs = {
            n: refit(factors * block, residual, ridge)[1]
            for n, block in enumerate(blocks)
            if n not in support
        }
        support.append(min(costs, key=costs.get))
        matrix = placed(blocks, support, modulation)
        residual = observation - matrix @ refit(matrix, observation, ridge)[0]
    return support


def textbook_mp(blocks, observation, sparsity, modulation=None):
    """The rows by block, in the order picked, and the number of picks."""
    rows, residual, picks = {}, observation, 0
    while len(rows) < sparsity:
        places = [list(rows).index(n) if n in rows else len(rows) for n in range(len(blocks))]
        current = blocks if modulation is None else blocks * modulation[places][:, :, None]
        fits = [refit(block, residual) for block in current]
        best = int(np.argmin([cost for _, cost in fits]))
        rows[best] = rows.get(best, 0) + fits[best][0]
        residual = residual - current[best] @ fits[best][0]
        picks += 1
    return rows, picks


def objective(blocks, observation, coefficients, lam):
    residual = observation - np.einsum("nmp,np->m", blocks, coefficients)
    return np.linalg.norm(residual) ** 2 / 2 + lam * np.linalg.norm(coefficients, axis=1).sum()


def lam_max(blocks, observation):
    return np.linalg.norm(np.einsum("nmp,m->np", blocks.conj(), observation), axis=1).max()


def duality_gap(blocks, observation, coefficients, lam):
    """The gap over the objective, with the scaled residual as the dual point."""
    residual = observation - np.einsum("nmp,np->m", blocks, coefficients)
    dual = residual / max(1, lam_max(blocks, residual) / lam)
    bound = (np.linalg.norm(observation) ** 2 - np.linalg.norm(observation - dual) ** 2) / 2
    return 1 - bound / objective(blocks, observation, coefficients, lam)


def real_form(blocks, observation):
    """The real matrix and observation that act on the coefficients' real view."""
    matrix = np.hstack(blocks)
    if not (np.iscomplexobj(matrix) or np.iscomplexobj(observation)):
        return matrix, observation
    pairs = np.stack([matrix, 1j * matrix], axis=2).reshape(len(matrix), -1)
    return np.vstack([pairs.real, pairs.imag]), np.concatenate([observation.real, observation.imag])


def plain_cvxpy(blocks, observation, lam):
    """The minimiser (N, P), from the whole problem. It is quicker in real form than in complex."""
    import cvxpy

    matrix, target = real_form(blocks, observation)
    rows = cvxpy.Variable((len(blocks), matrix.shape[1] // len(blocks)))
    residual = target - matrix @ cvxpy.vec(rows, order="C")
    cost = cvxpy.sum_squares(residual) / 2 + lam * cvxpy.sum(cvxpy.norm(rows, axis=1))
    cvxpy.Problem(cvxpy.Minimize(cost)).solve(solver=cvxpy.CLARABEL, max_threads=1)
    return np.ascontiguousarray(rows.value).view(np.result_type(blocks, observation))
