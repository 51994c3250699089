import gc

import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QFileDialog

from pulsedesigner.gui.kit.theme import theme
from pulsedesigner.gui.kit.worker import Worker


@pytest.fixture(autouse=True)
def private_profile(qapp, tmp_path_factory, monkeypatch):
    """Preferences, logs and autosaves go to a folder of this test's own."""
    folder = tmp_path_factory.mktemp("profile")
    monkeypatch.setenv("PULSEDESIGNER_HOME", str(folder))
    qapp.setOrganizationName("PulseDesignerTests")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(folder))
    theme().set_appearance("light")
    yield folder
    # Now, and not at a random moment of a later test or on another thread.
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)


@pytest.fixture(scope="session")
def worker(qapp):
    """One warm worker process for all tests that do not kill it."""
    worker = Worker()
    yield worker
    worker.shut_down()


@pytest.fixture
def choose_file(monkeypatch):
    """``choose_file(path)`` is the user's answer to every file dialog from then on."""

    def choose(path):
        for dialog in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path or ""), ""))

    choose(None)
    return choose
