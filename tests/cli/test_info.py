import json

import numpy as np
import pytest

from pulsedesigner.cli import main
from tests.formats.maps import writers as write
from tests.formats.maps.subject import B0, B1, MASK, sar_matrices


@pytest.fixture
def info(capsys):
    def run(*words):
        capsys.readouterr()
        assert main(["info", *map(str, words)]) == 0
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in words else printed

    return run


def test_it_reports_what_is_known_while_a_question_is_open(tmp_path, info):
    path = write.npz(tmp_path / "a.npz", b1=B1, mask=MASK, b0=B0)
    report = info(path, "--json")
    known = [report[key] for key in ("shape", "channels", "voxels", "has_b0")]
    assert known == [[14, 11, 6], 4, MASK.sum(), True]
    assert [each["option"] for each in report["questions"]] == ["--b0-unit"]
    assert "3 mm is assumed" in info(path)
    settled = info(path, "--json", "--b0-unit", "rad/s", "--voxel-size", "2,3,4")
    assert (settled["questions"], settled["voxel_size_mm"]) == ([], [2, 3, 4])


def test_it_describes_a_session(tmp_path, info):
    path, session = write.npz(tmp_path / "a.npz", b1=B1, mask=MASK), tmp_path / "a.pulse"
    assert main(["design", str(path), "--spokes", "2", "--no-refine", "-o", str(session)]) == 0
    report = info(session, "--json")
    assert (report["kind"], report["channels"], report["runs"][0]["spokes"]) == ("session", 4, 2)
    assert "K = 2, NRMSE" in info(session)


def test_it_describes_tables_and_sar_matrices(tmp_path, info):
    np.savetxt(tmp_path / "a.csv", B1[:, :, 0, 0])
    assert "14 x 11, complex" in info(tmp_path / "a.csv")
    report = info(write.mat5(tmp_path / "v.mat", VOP=sar_matrices()), "--json")
    assert report["arrays"] == [{"name": "VOP", "shape": [7, 4, 4], "complex": True}]


def test_a_file_without_maps_is_one_line_and_status_2(tmp_path, capsys):
    assert main(["info", str(write.npz(tmp_path / "a.npz", times=[1, 2])), "--json"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
