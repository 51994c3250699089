import numpy as np
import pytest
import scipy

from pulsedesigner.physics.coil import CylinderCoil

MU_0, EPSILON_0 = 1.25663706e-6, 8.8541878e-12
OMEGA = 2 * np.pi * 42.577478e6 * 7
POINTS = np.array([[0.0, 0.0], [0.03, -0.05], [-0.07, 0.02], [0.08, 0.01]])
STEP = 1e-5


def legs(coil):
    """(channels, 2, 2): where the positive and the negative current of each loop flow."""
    angles = coil.angles[:, None] + np.array([1, -1]) * coil.loop_angle / 2
    return coil.coil_radius * np.stack([np.cos(angles), np.sin(angles)], axis=2)


def in_free_space(coil, points):
    distances = np.linalg.norm(points[:, None, None] - legs(coil), axis=3)
    waves = scipy.special.hankel2(0, OMEGA * np.sqrt(MU_0 * EPSILON_0) * distances)
    return -OMEGA * MU_0 / 4 * waves @ [1, -1]


def test_without_a_cylinder_the_field_is_that_of_line_currents():
    coil = CylinderCoil(permittivity=1.0, conductivity=0.0)
    np.testing.assert_allclose(coil.electric_field(POINTS), in_free_space(coil, POINTS), rtol=1e-5)


def test_the_fields_obey_faraday_and_helmholtz_by_finite_differences():
    coil = CylinderCoil()
    east, west, north, south = (
        coil.electric_field(POINTS + STEP * np.array(direction))
        for direction in ([1, 0], [-1, 0], [0, 1], [0, -1])
    )
    bx, by = 1j / OMEGA * (north - south) / (2 * STEP), -1j / OMEGA * (east - west) / (2 * STEP)
    np.testing.assert_allclose(coil.transmit_field(POINTS), (bx + 1j * by) / 2, rtol=1e-5)
    field = coil.electric_field(POINTS)
    laplacian = (east + west + north + south - 4 * field) / STEP**2
    k_squared = OMEGA**2 * MU_0 * EPSILON_0 * 52 - 1j * OMEGA * MU_0 * 0.55
    np.testing.assert_allclose(laplacian, -k_squared * field, rtol=1e-3, atol=10)


def test_the_field_inside_is_the_incident_one_plus_that_of_the_induced_currents():
    coil = CylinderCoil()
    point = np.array([[0.02, -0.03]])
    # Polar coordinates about the point itself tame the Green's function's singularity.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    along = directions @ point[0]
    to_edge = np.sqrt(along**2 + coil.radius**2 - point[0] @ point[0]) - along
    radii = to_edge[:, None] * (nodes + 1) / 2
    areas = radii * to_edge[:, None] * weights / 2 * 2 * np.pi / len(angles)
    inside = coil.electric_field((point + radii[..., None] * directions[:, None]).reshape(-1, 2))
    currents = (1j * OMEGA * EPSILON_0 * (52 - 1) + 0.55) * inside
    green = -OMEGA * MU_0 / 4 * scipy.special.hankel2(0, OMEGA * np.sqrt(MU_0 * EPSILON_0) * radii)
    expected = in_free_space(coil, point)[0] + (green * areas).ravel() @ currents
    np.testing.assert_allclose(coil.electric_field(point)[0], expected, rtol=2e-3)


def test_the_cp_mode_is_brightest_at_the_centre_and_of_realistic_strength():
    maps = CylinderCoil().maps(8e-3)
    assert maps.n_voxels == pytest.approx(356, abs=5)
    field = abs(maps.b1 @ maps.cp_weights)[:, :, 0]
    assert field[12, 12] == pytest.approx(field.max(), rel=1e-9)
    assert field[maps.mask[:, :, 0]].min() < 0.5 * field.max()
    assert 0.05e-6 < field.max() < 0.5e-6


def test_sar_matrices_follow_from_the_electric_field():
    coil = CylinderCoil()
    maps = coil.maps(2e-3)
    points = maps.positions(maps.mask)[:, :2]
    amperes = abs(maps.b1[maps.mask][0, 0] / coil.transmit_field(points[:1])[0, 0])
    drive = np.array([1, 2j, 0, -1, 0.5, 1j, 0, 1 - 1j])
    pointwise = 0.55 * abs(amperes * coil.electric_field(points) @ drive) ** 2 / (2 * 1040)
    assert (drive.conj() @ maps.sar.whole[0] @ drive).real == pytest.approx(
        pointwise.mean(), rel=0.03
    )
    cube = abs(points - points[pointwise.argmax()]).max(axis=1) <= 0.0215 / 2
    highest = (drive.conj() @ maps.sar.local @ drive).real.max()
    assert highest == pytest.approx(pointwise[cube].mean(), rel=0.1)
