import math
import shlex
import sys

import numpy as np
import pytest

from pulsedesigner.cli import main
from pulsedesigner.design import DesignSettings, design_pulse, example
from pulsedesigner.formats.errors import SessionNeededError
from pulsedesigner.formats.maps import ImportOptions, read_maps
from pulsedesigner.formats.recipe import as_command, as_python
from pulsedesigner.formats.session import Origin, Session, save_session
from tests.formats.small_head import QUICK, save_head, small_head
from tests.formats.weights_reader import read_weights

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="commands are split as sh does")


def run_command(text):
    assert main(shlex.split(text)[1:]) == 0


@pytest.fixture(params=[(as_command, run_command), (as_python, exec)], ids=["command", "python"])
def reproduces(request, tmp_path, monkeypatch):
    """Checks that the recipe, run in another folder, writes the very same weights."""
    write, run = request.param
    monkeypatch.chdir(tmp_path)

    def check(maps, origin, settings, session_path=None):
        text = write(origin, settings, session_path)
        elsewhere = tmp_path / "elsewhere"
        elsewhere.mkdir()
        monkeypatch.chdir(elsewhere)
        run(text)
        file, [pulse] = (
            read_weights(elsewhere / "pulse.npz"),
            design_pulse(maps, settings).design.pulses,
        )
        np.testing.assert_allclose(file["weights"], pulse.weights, rtol=1e-9, atol=0)
        return file["settings"]

    return check


def test_files_with_awkward_names_and_many_settings(reproduces):
    names = ('it\'s a $HOME "head".npz', "-second.npz")
    for seed, name in enumerate(names):
        save_head(name, small_head(seed=seed))
    np.save("my mask.npy", small_head().mask & (np.arange(10) > 1)[:, None])
    options = ImportOptions(
        mask="my mask.npy",
        b0="ignore",
        axes="xyzc",
        voxel_size_mm="12,15,10",
        b1_unit="uT/V",
        conjugate_b1=True,
    )
    settings = QUICK.changed(
        target={"shape": "ellipse", "flip": math.radians(7.5), "centre_x": -0.01 / 3},
        method={"name": "irls", "refine": False, "options": {"max_iter": 7}},
        limits={"max_energy": 0.5},
        scanner={"name": "Bob's 7 T; $(no)"},
    )
    maps = [read_maps(name, options) for name in names]
    written = reproduces(maps, Origin(names, options), settings)
    assert written["scanner"]["name"] == settings.scanner.name
    assert written["method"]["options"] == {"max_iter": 7}


def test_an_example_with_one_of_its_limits_lifted(reproduces):
    maps, settings = example("box")
    settings = settings.changed(
        spokes={"count": 2, "max_count": None}, limits={"max_local_sar": None}, method={"starts": 0}
    )
    assert reproduces(maps, Origin(example="box"), settings)["limits"]["max_local_sar"] is None


def test_painted_arrays_go_through_the_session(reproduces):
    maps, settings = small_head(), QUICK.changed(region={"weighting": 1 + np.indices((12, 10))[0]})
    save_session("my work.pulse", Session((maps,), settings))
    reproduces(maps, Origin(), settings, "my work.pulse")


def test_only_changes_are_written():
    settings = example("box")[1].changed(
        target={"flip": math.radians(30)}, pulse={"thickness": 3e-3}
    )
    assert as_command(Origin(example="box"), settings) == (
        "pulsedesigner design --example box --flip 30 --thickness-mm 3 -o pulse.npz"
    )


@pytest.mark.parametrize("write", [as_command, as_python])
@pytest.mark.parametrize(
    ("origin", "spokes", "reason"),
    [
        (Origin(), {}, "no file"),
        (Origin(("gone.mat",)), {}, "no file"),
        (Origin(example="box"), {"placed": np.zeros((1, 3))}, "by hand"),
    ],
)
def test_the_caller_is_told_when_a_session_is_needed(write, origin, spokes, reason):
    with pytest.raises(SessionNeededError, match=f"{reason}.*save the session"):
        write(origin, DesignSettings().changed(spokes=spokes))


def test_limits_that_the_maps_could_lower_are_spelled_out(tmp_path):
    for name in ("AdjDataUser.mat", "SysDataUser.mat"):
        (tmp_path / name).touch()
    origin = Origin((str(tmp_path / "AdjDataUser.mat"),))
    assert "--max-slew 200" in as_command(origin, DesignSettings())
