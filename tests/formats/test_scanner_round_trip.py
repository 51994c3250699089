"""From a design to a file, back through an outside reader, and into the tests' own simulator."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pulsedesigner.design import DesignSettings, design_pulse
from tests.formats.scanner_cases import (
    FORMS,
    WRITTEN_FORMS,
    ring_maps,
    small_tip_flip,
    write_and_play,
)

# Spokes, channels, B0, the slice's position in m, and the pulse shape.
CASES = {
    "1 spoke": (1, 8, False, 0.0, {}),
    "2 spokes, B0, off centre": (2, 16, True, 0.012, {}),
    "3 spokes, flyback, off centre": (3, 8, True, -0.008, {"slice_gradient": "flyback"}),
    "4 spokes, thin": (4, 8, False, 0.0, {"thickness": 3e-3, "time_bandwidth": 2.0}),
    "5 spokes, B0": (5, 8, True, 0.0, {"subpulse_duration": 0.73e-3}),
    "6 spokes, B0": (6, 16, True, 0.0, {}),
    "4 kT-points": (4, 8, False, 0.0, {"kind": "kt-points"}),
    "5 kT-points, B0": (5, 16, True, 0.012, {"kind": "kt-points", "separate_blocks": True}),
}


@functools.cache
def designed(case):
    count, channels, b0, z, shape = CASES[case]
    maps = ring_maps(channels, slices=3 if "kind" in shape else 1, b0=b0, z=z)
    # Lopsided along every axis, so that a mirrored or swapped one shows.
    x, y, height = np.indices(maps.shape)
    pattern = (1 + x / 3) * (1 + (y > 3)) * (1 + height / 4)
    settings = DesignSettings().changed(
        target={"shape": "pattern", "pattern": pattern, "flip": np.radians(5)},
        spokes={"count": count, "grid": 5},
        method={"refine": False, "ridge": 1e-2},
        pulse=shape,
    )
    (pulse,) = design_pulse(maps, settings).design.pulses
    assert pulse.weights.shape == (count, channels)
    return maps, settings, pulse, np.radians(5) * pattern / pattern.max()


def spins(maps):
    b0 = np.zeros(maps.shape) if maps.b0 is None else maps.b0
    return maps.b1[maps.mask], maps.positions(maps.mask), b0[maps.mask]


def distance(flip, wanted):
    return np.linalg.norm(flip - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", CASES)
def test_the_file_gives_the_designed_flip_map(tmp_path, case, form):
    maps, settings, pulse, target = designed(case)
    played = write_and_play(tmp_path, form, maps, settings, pulse, hz_per_volt=2.2)
    flip = played.flip(*spins(maps))
    assert distance(flip, small_tip_flip(pulse, *spins(maps))) < 0.005
    assert_allclose(distance(flip, target[maps.mask]), pulse.nrmse, rtol=0, atol=0.005)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_flipped_axis_would_show(tmp_path, axis):
    maps, settings, pulse, _ = designed("4 kT-points" if axis < 2 else "2 spokes, B0, off centre")
    axes = ",".join("-" * (index == axis) + name for index, name in enumerate("xyz"))
    played = write_and_play(tmp_path, "ini", maps, settings, pulse, gradient_axes=axes)
    assert distance(played.flip(*spins(maps)), small_tip_flip(pulse, *spins(maps))) > 0.1


@pytest.mark.parametrize("form", WRITTEN_FORMS)
@pytest.mark.parametrize("case", [case for case in CASES if "spoke" in case])
def test_the_slice_is_refocused_and_as_thick_as_asked(tmp_path, case, form):
    maps, settings, pulse, _ = designed(case)
    played = write_and_play(tmp_path, form, maps, settings, pulse)
    b1, positions, _ = spins(maps)
    thickness = settings.pulse.thickness
    depths = np.linspace(-0.8, 0.8, 33) * thickness
    column = positions[-9] + np.outer(depths, [0, 0, 1])
    flip = played.flip(np.tile(b1[-9], (33, 1)), column, 0.0)
    level = np.abs(flip / flip[16])
    edges = np.interp(0.5, level[:12], depths[:12]), np.interp(-0.5, -level[21:], depths[21:])
    assert_allclose(edges, [-thickness / 2, thickness / 2], rtol=0.01)
    assert np.abs(np.angle(flip / flip[16])[level > 0.4]).max() < np.radians(1)
