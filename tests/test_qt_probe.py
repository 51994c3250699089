import shutil
import subprocess
import sys
from pathlib import Path

import PySide6
import pytest

from pulsedesigner import qt_probe

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux is probed")


def test_the_qt_that_runs_these_tests_lacks_nothing():
    assert qt_probe.missing_libraries(Path(PySide6.__file__).parent, ["offscreen"]) == []


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_every_library_that_a_plugin_lacks_is_found(tmp_path):
    plugin = tmp_path / "Qt/plugins/platforms/libqxcb.so"
    plugin.parent.mkdir(parents=True)
    build = ["cc", "-shared", "-Wl,--no-as-needed", "-xc", "/dev/null", "-xnone", "-o"]
    lacking = ["libfirst.so.1", "libsecond.so.0"]
    for name in lacking:
        subprocess.run([*build, name], cwd=tmp_path, check=True)
    subprocess.run([*build, plugin, *lacking], cwd=tmp_path, check=True)
    assert qt_probe.missing_libraries(tmp_path, ["xcb"]) == lacking
    assert qt_probe.missing_libraries(tmp_path, ["xcb", "wayland"]) == []


def test_packages_are_named_for_the_system(monkeypatch):
    libraries = ["libEGL.so.1", "libdbus-1.so.3", "libglib-2.0.so.0", "libgthread-2.0.so.0"]
    monkeypatch.setattr(shutil, "which", lambda name: name == "apt-get")
    assert qt_probe.install_command(libraries)[3:] == ["libegl1", "libdbus-1-3", "libglib2.0-0"]
    monkeypatch.setattr(shutil, "which", lambda name: name == "dnf")
    assert qt_probe.install_command(libraries[:1]) == [
        "dnf",
        "install",
        "-y",
        "libEGL.so.1()(64bit)",
    ]
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert qt_probe.install_command(libraries) == []


def test_a_display_that_is_named_but_absent_does_not_count(monkeypatch, tmp_path):
    monkeypatch.delenv("QT_QPA_PLATFORM")
    monkeypatch.setenv("WAYLAND_DISPLAY", str(tmp_path / "wayland-0"))
    monkeypatch.delenv("DISPLAY", raising=False)
    assert qt_probe.platforms() == []
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb;vnc:size=800x600")
    assert qt_probe.platforms() == ["vnc"]
