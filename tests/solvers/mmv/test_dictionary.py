import numpy as np
import pytest

from solvers import InputError
from solvers.mmv import ksvd
from tests.solvers.mmv.cases import gaussian


@pytest.mark.parametrize("is_complex", [False, True])
def test_finds_the_atoms_that_made_the_signals(is_complex):
    generator = np.random.default_rng(0)
    atoms = gaussian(generator, (16, 10), is_complex)
    atoms /= np.linalg.norm(atoms, axis=0)
    used = generator.random((10, 150)).argsort(axis=0) < 2
    signals = 1e8 * atoms @ (used * gaussian(generator, used.shape, is_complex))
    learnt = ksvd(signals, 10, 2)
    assert (abs(atoms.conj().T @ learnt.atoms).max(axis=1) > 0.999).all()
    assert np.count_nonzero(learnt.codes, axis=0).max() == 2
    misfit = np.linalg.norm(signals - learnt.atoms @ learnt.codes) / np.linalg.norm(signals)
    assert learnt.error == pytest.approx(misfit, abs=1e-12)
    np.testing.assert_allclose(np.linalg.norm(learnt.atoms, axis=0), 1, rtol=1e-12)


def test_one_atom_is_the_leading_singular_vector():
    signals = gaussian(np.random.default_rng(0), (5, 20))
    overlap = np.linalg.svd(signals)[0][:, 0] @ ksvd(signals, 1, 1, max_iter=1).atoms
    np.testing.assert_allclose(abs(overlap), 1, rtol=1e-12)


@pytest.mark.parametrize("signals", [np.zeros((4, 3)), np.eye(4, 3)])
def test_more_atoms_than_signals(signals):
    learnt = ksvd(signals, 6, 2)
    np.testing.assert_allclose(learnt.atoms @ learnt.codes, signals, rtol=0, atol=1e-12)


def test_stops_when_asked_and_repeats_itself():
    signals = gaussian(np.random.default_rng(0), (5, 20))
    first, second = (ksvd(signals, 4, 2, seed=3, progress=lambda _: True) for _ in range(2))
    assert len(first.history) == 1
    np.testing.assert_array_equal(first.atoms, second.atoms)


@pytest.mark.parametrize(("sizes", "message"), [((0, 1), "at least 1"), ((2, 3), "the 2 atoms")])
def test_bad_sizes_are_named(sizes, message):
    with pytest.raises(InputError, match=message):
        ksvd(np.eye(3), *sizes)
