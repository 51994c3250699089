"""The Gram matrix of chosen blocks, with the work shared between pairs where that is possible."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Array
from solvers.systems import SeparableSystem, System, chunks, row_products

# Gives C_n^H C_m for the given blocks: (W,) -> (W, P, W, P), a new array.
Gram = Callable[[Array], Array]

_RESOLUTION = 1e-12  # of a fingerprint, whose size is about 1


def gram_of(system: System) -> Gram:
    if isinstance(system, SeparableSystem):
        return _SeparableGram(system)

    def gram(blocks: Array) -> Array:
        columns = system.columns(blocks)
        return (columns.conj().T @ columns).reshape((len(blocks), system.shape[0]) * 2)

    return gram


class _SeparableGram:
    """C_n^H C_m depends on the atoms only through conj(a_n) * a_m, and is kept once for each.

    Fourier atoms on a regular grid have few such products: one for each k_m - k_n. Equal ones
    are recognised by a fingerprint, made of their size and their projections on two random vectors.
    """

    def __init__(self, system: SeparableSystem) -> None:
        width, length, count = system.shape
        self._system = system
        draws = np.random.default_rng(0).standard_normal((2, length, 2))
        self._probes = draws.view(complex)[:, :, 0] * np.sqrt(length)
        self._places = np.full(count, -1)  # of each block among those met so far
        self._atoms = np.empty((0, length), system.atoms.dtype)  # by place
        self._norms = np.empty(0)
        self._entries = np.empty((0, 0), int)  # for each pair of places, an index into the table
        self._fingerprints = np.empty(0, complex)
        self._table = np.empty((0, width, width), system.dtype)  # each entry, then its adjoint

    def __call__(self, blocks: Array) -> Array:
        if len(new := blocks[self._places[blocks] < 0]):
            self._meet(new)
        places, width = self._places[blocks], self._table.shape[1]
        lines = width * self._entries[np.ix_(places, places)][:, None] + np.arange(width)[:, None]
        return self._table.reshape(-1, width).take(lines, axis=0)

    def _meet(self, blocks: Array) -> None:
        known, total = len(self._atoms), len(self._atoms) + len(blocks)
        atoms = self._system.atoms[:, blocks].T
        norms = np.linalg.norm(atoms, axis=1)
        self._places[blocks] = np.arange(known, total)
        self._atoms = np.vstack([self._atoms, atoms])
        self._norms = np.concatenate([self._norms, np.where(norms > 0, norms, 1)])

        first, second = np.nonzero(np.tri(len(blocks), total, known))
        one, other = (((atoms.conj() * probe) @ self._atoms.T).real for probe in self._probes)
        sizes = self._norms[first + known] * self._norms[second]
        shapes = (one + 1j * other)[first, second] / sizes
        fingerprints = np.round((shapes + np.log(sizes)) / _RESOLUTION)
        entries = self._look_up(fingerprints, first + known, second)
        self._entries = np.pad(self._entries, (0, len(blocks)))
        self._entries[second, first + known] = entries + 1
        self._entries[first + known, second] = entries

    def _look_up(self, fingerprints: Array, first: Array, second: Array) -> Array:
        """The table's entries for pairs of places; those that it lacks are computed."""
        known = len(self._fingerprints)
        both = np.concatenate([self._fingerprints, fingerprints])
        _, entries, inverse = np.unique(both, return_index=True, return_inverse=True)
        is_new = entries >= known
        pairs = entries[is_new] - known
        entries[is_new] = known + np.arange(len(pairs))
        grams = self._compute(first[pairs], second[pairs])
        added = np.stack([grams, grams.conj().mT], axis=1).reshape(-1, *grams.shape[1:])
        self._table = np.concatenate([self._table, added])
        self._fingerprints = np.concatenate([self._fingerprints, fingerprints[pairs]])
        return 2 * entries[inverse[known:]]

    def _compute(self, first: Array, second: Array) -> Array:
        width, length, _ = self._system.shape
        total = np.zeros((len(first), width * width), self._system.dtype)
        for rows in chunks(length, max(len(first), width * width)):
            atoms, profiles = self._atoms[:, rows], self._system.profiles[rows]
            total += (atoms[first].conj() * atoms[second]) @ row_products(profiles.conj(), profiles)
        return total.reshape(-1, width, width)
