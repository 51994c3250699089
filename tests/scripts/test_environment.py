"""When the set-up scripts install, and what they say. The installers are stand-ins."""

import importlib
import io
import os
import runpy
import sys
from pathlib import Path

import pytest

from pulsedesigner import cli, qt_probe
from scripts import environment


class Machine:
    """Records what is done to .venv, and knows which modules it then holds."""

    def __init__(self):
        self.modules, self.done, self.pip_mends = set(), [], True

    def create(self):
        self.done.append("create")
        self.modules, self.pip_mends = {"pip"}, True

    def install(self, dev):
        self.done.append("install dev" if dev else "install")
        if self.pip_mends:
            self.modules |= {*environment._MODULES, *(environment._DEV_MODULES if dev else ())}

    def prepare(self, **options):
        self.done = []
        environment.prepare(**options)
        return self.done


@pytest.fixture
def machine(tmp_path, monkeypatch):
    machine = Machine()
    for name in ("pyproject.toml", "constraints.txt"):
        (tmp_path / name).write_text(name)
    replaced = {
        "ROOT": tmp_path,
        "_STAMP": tmp_path / "stamp",
        "_create": machine.create,
        "_install": machine.install,
        "_holds": lambda modules: machine.modules.issuperset(modules),
    }
    for name, value in replaced.items():
        monkeypatch.setattr(environment, name, value)
    return machine


def test_it_installs_only_when_something_changed(machine, tmp_path):
    assert machine.prepare() == ["create", "install"]
    assert machine.prepare() == []
    assert machine.prepare(dev=True) == ["install dev"]
    assert machine.prepare() == machine.prepare(dev=True) == []
    for name in ("pyproject.toml", "constraints.txt"):
        (tmp_path / name).write_text("changed")
        assert machine.prepare() == ["install dev"]


def test_a_broken_environment_heals(machine):
    machine.prepare()
    machine.modules.clear()
    assert machine.prepare() == ["create", "install"]
    machine.modules.remove("numpy")
    machine.pip_mends = False
    assert machine.prepare() == ["install", "create", "install"]


def test_an_old_python_is_told_so(monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 10, 0))
    with pytest.raises(SystemExit, match=r"needs Python 3\.11 or later"):
        runpy.run_path(environment.__file__)


def test_a_missing_venv_module_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(environment, "VENV", tmp_path / ".venv")
    monkeypatch.setitem(sys.modules, "ensurepip", None)
    with pytest.raises(SystemExit, match=r"python3\.\d+-venv"):
        environment._create()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks libraries")
@pytest.mark.parametrize(
    ("user", "answer", "installer"), [(0, "", "apt-get"), (1000, "y\n", "sudo"), (1000, "\n", None)]
)
def test_qt_libraries_are_installed_after_asking(monkeypatch, capsys, user, answer, installer):
    commands = []
    terminal = io.StringIO(answer)
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", terminal)
    monkeypatch.setattr(os, "geteuid", lambda: user)
    monkeypatch.setattr("shutil.which", lambda name: name == "apt-get")
    monkeypatch.setattr(environment, "succeeds", lambda command, **_: commands.append(command))
    monkeypatch.setattr(
        qt_probe, "missing_libraries", lambda *_: [] if commands else ["libGL.so.1"]
    )
    assert environment.provide_qt_libraries(["xcb"]) == bool(installer)
    said = capsys.readouterr().err
    assert ("[y/N]" in said) == (user != 0)
    if installer:
        assert commands[-1][0] == installer
        assert "libgl1" in commands[-1]
    else:
        assert "run: sudo apt-get install -y libgl1" in said


def test_with_no_display_the_example_is_designed(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "environment", environment)
    monkeypatch.setattr(environment, "prepare", lambda: None)
    monkeypatch.setattr(qt_probe, "platforms", list)
    script = importlib.import_module("scripts.run")
    monkeypatch.setattr(script, "_hand_over", cli.main)
    assert script.main([]) == 0
    assert "no display" in capsys.readouterr().err
    assert sorted(path.suffix for path in Path("example-output").iterdir()) == [".npz", ".png"]
