import dataclasses
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from pulsedesigner import __version__
from pulsedesigner.design import design_pulse
from pulsedesigner.gui.report import write_report
from pulsedesigner.physics.field_maps import Source
from pulsedesigner.physics.sar import SarModel
from tests.formats.small_head import QUICK, small_head

MAPS = small_head(
    name="<b>Zoë</b>", sar=SarModel(1e-3 * np.eye(4)), sources=(Source("b1.mat", "ab" * 32),)
)
SETTINGS = QUICK.changed(limits={"max_local_sar": 10.0})
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")


def page_count(path):
    return len(re.findall(rb"/Type /Page\b", path.read_bytes()))


def text_of(path):
    text = subprocess.check_output(["pdftotext", "-layout", "-enc", "UTF-8", path, "-"]).decode()
    return " ".join(text.split())


@needs_poppler
def test_the_report_states_the_design(tmp_path):
    run = design_pulse(MAPS, SETTINGS)
    write_report(tmp_path / "a.pdf", MAPS, SETTINGS, run)
    text = text_of(tmp_path / "a.pdf")
    expected = (
        *(
            "<b>Zoë</b>",
            "Achieved",
            "k-space",
            "Waveforms",
            f"{run.design.nrmse:.2%}",
            "of 10 W/kg",
        ),
        *("Thickness 5 mm", __version__, "ab" * 32, "not a medical device"),
    )
    assert [words for words in expected if words not in text] == []


@needs_poppler
def test_many_inputs_still_fit_on_one_page(tmp_path):
    sources = tuple(Source(f"subject{n}.mat", f"{n:064d}") for n in range(40))
    maps = dataclasses.replace(MAPS, sources=sources, notes=("A long note. " * 40,))
    write_report(tmp_path / "a.pdf", maps, SETTINGS, design_pulse(maps, SETTINGS))
    text = text_of(tmp_path / "a.pdf")
    assert page_count(tmp_path / "a.pdf") == 1
    assert sources[-1].sha256 in text
    assert "must stay on" in text


def test_a_process_without_a_window_or_a_display_writes_reports(tmp_path, monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    words = ["design", "--example", "box", "--no-refine", "-o", "a.pdf", "-o", "b.pdf"]
    subprocess.run([sys.executable, "-m", "pulsedesigner", *words], cwd=tmp_path, check=True)
    assert page_count(tmp_path / "a.pdf") == page_count(tmp_path / "b.pdf") == 1


def test_the_worker_writes_a_report(worker, qtbot, tmp_path):
    job = worker.submit(
        write_report, tmp_path / "a.pdf", MAPS, SETTINGS, design_pulse(MAPS, SETTINGS)
    )
    qtbot.waitSignal(job.finished, timeout=60_000).wait()
    assert page_count(tmp_path / "a.pdf") == 1
