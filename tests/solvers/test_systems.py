import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from solvers import InputError, SeparableSystem, StackedSystem
from solvers.conjugate_pairs import ConjugatePairs
from solvers.systems import DenseSystem
from tests.solvers.msso.cases import normal

COUNT = 5


def dense(rng, is_complex):
    matrices = normal(rng, (3, 7, COUNT), is_complex)
    return DenseSystem(matrices), matrices.transpose(2, 1, 0)


def separable(rng, complex_profiles, complex_atoms, length=9):
    profiles = normal(rng, (length, 2), complex_profiles)
    atoms = normal(rng, (length, COUNT), complex_atoms)
    return SeparableSystem(profiles, atoms), atoms.T[:, :, None] * profiles


def paired(rng):
    """Atoms with a conjugate pair, a repeat, a near miss and a real one."""
    profiles, atom = normal(rng, (9, 2), True), normal(rng, 9, True)
    atoms = np.array([atom, atom.real, atom.conj(), atom, atom.conj() * (1 + 1e-11)]).T
    return SeparableSystem(profiles, atoms), atoms.T[:, :, None] * profiles


def stacked(*pairs):
    systems, blocks = zip(*pairs, strict=True)
    return StackedSystem(systems), np.array([block_diag(*own) for own in zip(*blocks, strict=True)])


BUILDERS = {
    "dense real": lambda rng: dense(rng, False),
    "dense complex": lambda rng: dense(rng, True),
    "separable real": lambda rng: separable(rng, False, False),
    "real profiles": lambda rng: separable(rng, False, True),
    "real atoms": lambda rng: separable(rng, True, False),
    "separable complex": lambda rng: separable(rng, True, True),
    "conjugate atoms": paired,
    "stacked": lambda rng: stacked(dense(rng, False), separable(rng, True, True)),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=BUILDERS)
def pair(request, rng):
    """A system, and its blocks (N, M, P) written out."""
    return BUILDERS[request.param](rng)


def test_shape_type_and_columns(pair):
    system, blocks = pair
    chosen = np.array([3, 0])
    assert (system.shape, system.dtype) == (blocks.shape[::-1], blocks.dtype)
    assert_allclose(system.columns(chosen), np.hstack(blocks[chosen]), atol=1e-14)


def test_forward_and_its_adjoint(pair, rng):
    system, blocks = pair
    width, length, _ = system.shape
    rows, residual = normal(rng, (COUNT, width), True), normal(rng, length, True)
    assert_allclose(system.forward(rows), np.einsum("nmp,np->m", blocks, rows), atol=1e-12)
    assert_allclose(
        np.vdot(residual, system.forward(rows)), np.vdot(system.adjoint(residual), rows), rtol=1e-12
    )


def test_products(pair, rng):
    system, blocks = pair
    width, length, _ = system.shape
    vectors, weights = normal(rng, (length, 4), True), rng.random(length)
    chosen, rows, sizes = np.array([4, 1]), normal(rng, (2, width), True), np.array([0.5, 2])
    assert_allclose(system.correlate(vectors), blocks.conj().mT @ vectors, atol=1e-12)
    assert_allclose(system.block_grams(), blocks.conj().mT @ blocks, atol=1e-12)
    assert_allclose(system.block_grams(weights), blocks.conj().mT * weights @ blocks, atol=1e-12)
    images = np.einsum("nmp,np->mn", blocks[chosen], rows)
    assert_allclose(system.images(chosen, rows), images, atol=1e-12)
    outer = np.einsum("n,nip,njp->ij", sizes, blocks[chosen], blocks[chosen].conj())
    assert_allclose(system.outer(chosen, sizes), np.tril(outer), atol=1e-12)


def test_only_true_conjugates_share_a_column(rng):
    assert list(ConjugatePairs(paired(rng)[0].atoms).sources) == [0, 1, 0, 2, 3]


def test_a_long_system_is_worked_through_in_chunks(rng):
    system, blocks = separable(rng, True, True, length=60_000)
    vectors = normal(rng, (60_000, 3), True)
    assert_allclose(system.correlate(vectors), blocks.conj().mT @ vectors, rtol=1e-9)
    assert_allclose(system.block_grams(), blocks.conj().mT @ blocks, rtol=1e-9)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: SeparableSystem(np.ones((3, 2)), np.ones((4, 5))), "one row per observation"),
        (lambda: DenseSystem(np.ones((3, 2))), "P, M, N"),
        (lambda: StackedSystem([]), "at least one"),
        (lambda: StackedSystem([np.ones((1, 2, 3)), np.ones((1, 2, 4))]), "same candidates"),
    ],
)
def test_refuses_shapes_that_do_not_fit(build, words):
    with pytest.raises(InputError, match=words):
        build()
