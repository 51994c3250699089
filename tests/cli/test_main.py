import subprocess
import sys
import types
from pathlib import Path
from unittest.mock import Mock

import pytest

from pulsedesigner import __version__, qt_probe
from pulsedesigner.cli import COMMANDS, design, main


@pytest.fixture
def opened(monkeypatch):
    """The files on which the window was asked to open."""
    files = []
    app = types.SimpleNamespace(run=lambda path: files.append(path) or 7)
    monkeypatch.setitem(sys.modules, "pulsedesigner.gui.app", app)
    return files


def only_line(capsys):
    printed = capsys.readouterr()
    assert printed.out == ""
    [line] = printed.err.strip().splitlines()
    return line


def test_version_and_help(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"pulsedesigner {__version__}\n"
    assert main(["-h"]) == 0
    listing = capsys.readouterr().out
    assert all(f"\n  {name} " in listing for name in COMMANDS)


def test_without_a_command_the_window_opens(opened):
    assert [main([]), main([__file__]), main([f"{__file__}:b1"])] == [7, 7, 7]
    assert opened == [None, Path(__file__), Path(f"{__file__}:b1")]


def test_the_way_to_the_window_imports_nothing_heavy():
    script = (
        "import sys, pulsedesigner.cli.window;"
        "assert not {'numpy', 'rich', 'solvers', 'PySide6'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["desing"], "neither a command nor a file"),
        (["gone.pulse"], "gone.pulse does not exist"),
        (["--nonsense"], "No such option"),
        (["export"], "Missing argument"),
    ],
)
def test_a_wrong_call_gets_one_line(opened, capsys, words, cause):
    assert main(words) == 2
    assert cause in only_line(capsys)
    assert not opened


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (RuntimeError("two\nlines"), "Unexpected RuntimeError: two lines"),
        (MemoryError(), "memory ran out"),
        (KeyboardInterrupt(), "Interrupted"),
    ],
)
def test_anything_else_ends_with_1_and_no_traceback(monkeypatch, capsys, error, message):
    monkeypatch.delenv("PULSEDESIGNER_TRACEBACK", raising=False)
    monkeypatch.setattr(design, "starting_session", Mock(side_effect=error))
    assert main(["design"]) == 1
    assert message in only_line(capsys)


def test_a_traceback_can_be_asked_for(monkeypatch):
    monkeypatch.setenv("PULSEDESIGNER_TRACEBACK", "1")
    monkeypatch.setattr(design, "starting_session", Mock(side_effect=RuntimeError))
    with pytest.raises(RuntimeError):
        main(["design"])


def test_no_display_is_said_before_qt_can_abort(opened, monkeypatch, capsys):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.delenv("DISPLAY", raising=False)
    assert main([]) == 1
    assert "no display" in only_line(capsys)
    assert not opened


def test_missing_libraries_are_named_before_qt_can_abort(opened, monkeypatch, capsys):
    monkeypatch.setattr(qt_probe, "missing_libraries", lambda *_: ["libxcb-icccm.so.4"])
    monkeypatch.setattr("shutil.which", lambda name: name == "apt-get")
    assert main([]) == 1
    assert only_line(capsys).endswith(
        "libxcb-icccm.so.4; run: sudo apt-get install -y libxcb-icccm4"
    )
    assert not opened


@pytest.mark.skipif(sys.platform != "linux", reason="menu entries are for Linux")
def test_the_menu_entry_starts_this_installation(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", "/my 100%/$bin/python")
    assert main(["window", "--add-to-menu"]) == 0
    lines = (tmp_path / "applications/pulsedesigner.desktop").read_text().splitlines()
    assert r'Exec="/my 100%%/\\$bin/python" -m pulsedesigner %f' in lines
    assert "Icon=pulsedesigner" in lines
    assert "<svg" in (tmp_path / "icons/hicolor/scalable/apps/pulsedesigner.svg").read_text()


def test_a_name_that_the_system_refuses_is_bad_input(capsys):
    assert main(["a" * 300]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
