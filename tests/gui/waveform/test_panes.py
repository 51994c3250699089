from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pulsedesigner.design import DesignSettings
from pulsedesigner.gui.waveform.simulation_pane import SimulationPane
from pulsedesigner.gui.waveform.waveform_pane import WaveformPane
from tests.formats.scanner_cases import random_pulse, ring_maps, small_tip_flip

SPOKES = DesignSettings()
KT_POINTS = SPOKES.changed(pulse={"kind": "kt-points"})


@pytest.fixture
def simulation_pane(qtbot, worker):
    qtbot.addWidget(pane := SimulationPane(worker))
    return pane


def settle(qtbot, pane):
    qtbot.waitUntil(lambda: not pane.is_busy, timeout=120_000)


def test_waveforms_show_every_channel_or_the_chosen_one(qtbot):
    qtbot.addWidget(pane := WaveformPane())
    pulse = random_pulse(channels=16, volts=200)
    pane.show_pulse(ring_maps(16), SPOKES, pulse, 0)
    assert pane.amplitudes.curve_names() == ()
    pane.show()
    qtbot.waitUntil(lambda: len(pane.amplitudes.curve_names()) == 16)
    assert ("200 of 175 V" in pane.summary.text(), pane.summary.tone) == (True, "bad")
    qtbot.keyClick(pane.channel, "C")
    (curve,) = pane.amplitudes.item.listDataItems()
    share = np.abs(pulse.weights[:, 0]).max() / np.abs(pulse.weights).max()
    assert_allclose(curve.yData.max(), 200 * share, rtol=1e-3)
    assert_allclose(
        pane.through_plane.item.listDataItems()[0].xData[-1], 1e3 * pulse.duration, rtol=1e-9
    )
    pane.show_pulse(ring_maps(2, calibrated=False), KT_POINTS, random_pulse(KT_POINTS, 1, 2), 0)
    assert pane.amplitudes.curve_names() == ("1", "2")
    assert "arbitrary units" in pane.summary.text()
    pane.clear()
    assert (pane.summary.text(), pane.channel.isEnabled()) == ("", False)


def test_simulation_waits_until_it_is_visible_and_shows_the_latest_pulse(qtbot, simulation_pane):
    pane, maps, gentle = simulation_pane, ring_maps(), random_pulse(volts=2)
    pane.show_pulse(maps, SPOKES, random_pulse(volts=300), 0)
    assert not pane.is_busy
    pane.show()
    settle(qtbot, pane)
    assert "small flip angles" in pane.banner.text()
    pane.show_pulse(maps, SPOKES, random_pulse(count=5), 0)
    pane.show_pulse(maps, SPOKES, gentle, 0)
    settle(qtbot, pane)
    expected = small_tip_flip(gentle, maps.b1[maps.mask], maps.positions(maps.mask), np.zeros(42))
    assert_allclose(pane.simulated.image.image.ravel(), np.degrees(abs(expected)), rtol=2e-3)
    assert pane.banner.isHidden()
    assert "5.00 mm" in pane.profile.title
    assert [plot.curve_names() for plot in pane.curves] == [("NRMSE",)] * 3
    pane.simulated.hovered.emit((0, 0))
    assert f"Predicted {np.degrees(abs(expected[0])):.2f}°" in pane.summary.text()
    pane.show_pulse(maps, SPOKES, gentle, 0)
    assert not pane.is_busy


def test_simulation_follows_the_slice_of_a_volume(qtbot, simulation_pane):
    pane, maps = simulation_pane, ring_maps(slices=3)
    pulse = replace(random_pulse(KT_POINTS), slice=None)
    pane.show()
    for index in (0, 2, 7):
        pane.show_pulse(maps, KT_POINTS, pulse, index)
        settle(qtbot, pane)
        assert index == 7 or pane.simulation.index == index
    assert "outside the maps" in pane.banner.text()
    pane.show_pulse(maps, KT_POINTS, pulse, 1)
    settle(qtbot, pane)
    assert not any(plot._placeholder for plot in pane.curves)


def test_a_result_that_comes_after_clearing_is_dropped(qtbot, simulation_pane):
    simulation_pane.show()
    simulation_pane.show_pulse(ring_maps(), SPOKES, random_pulse(), 0)
    simulation_pane.clear()
    settle(qtbot, simulation_pane)
    assert simulation_pane.simulation is None
