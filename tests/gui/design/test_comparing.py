"""The pages that weigh methods and limits against each other."""

import csv
from xml.etree import ElementTree

import numpy as np
from PIL import Image
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from pulsedesigner.design import design_pulse
from tests.gui.user import LEFT


def compare(user, *names):
    page = user.page("Compare")
    for name, tick in page.ticks.items():
        if tick.isChecked() != (name in names):
            QTest.mouseClick(tick, LEFT, pos=QPoint(6, tick.height() // 2))
    user.click(page.run_button)
    user.settle()
    return page


def test_ticked_methods_share_one_plot_and_one_table(user):
    page = compare(user, "fourier", "lsmp", "newton")
    assert set(page.errors.curve_names()) == {"fourier", "lsmp", "newton", "CP mode"}
    assert page.sweeps.curve_names() == ("newton",)
    settings = user.model.settings.changed(method={"name": "fourier"})
    alone = design_pulse(user.model.maps, settings, whole_curve=True)
    user.type(page.target_error, str(100.001 * alone.at(3).nrmse))
    user.settle()
    (row,) = (
        dict(zip(page.table.header, row, strict=True))
        for row in page.table.rows
        if row[0] == "fourier"
    )
    np.testing.assert_allclose(row["NRMSE (%)"], 100 * alone.design.nrmse, rtol=1e-6)
    assert row["K for target"] == 3

    page.table.sortByColumn(0, page.table.horizontalHeader().sortIndicatorOrder())
    QTest.mouseClick(
        page.table.viewport(), LEFT, pos=page.table.visualItemRect(page.table.item(0, 0)).center()
    )
    assert user.model.run.settings.method.name == user.model.settings.method.name == "fourier"
    assert not user.tab.runner.is_busy

    side = user.page("Side by side")
    user.wait(lambda: len(side.columns) == 3 and side.columns[2].image.title)
    assert [column.image.title.split(":")[0] for column in side.columns] == [
        "fourier",
        "lsmp",
        "newton",
    ]


def test_runs_on_other_settings_stay_in_the_table_and_leave_the_plot(user):
    page = compare(user, "omp")
    user.type(user.tab.target_panel.form.editors["flip"], "5")
    user.settle()
    assert "omp" not in page.errors.curve_names()
    assert [row[-1] for row in page.table.rows if row[0] == "omp"] == ["Flip angle 10 °"]


def test_plots_and_tables_export(user, choose_file, tmp_path):
    page = compare(user, "omp")
    for name, view in {"a.png": page.errors, "a.svg": page.errors, "a.csv": page.table}.items():
        choose_file(tmp_path / name)
        view.ask_to_save()
    with Image.open(tmp_path / "a.png") as picture:
        assert (0x2F, 0x7E, 0xD8) in {colour for _, colour in picture.getcolors(1 << 20)}
    assert "omp" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        errors = {row["Method"]: float(row["NRMSE (%)"]) for row in csv.DictReader(file)}
    np.testing.assert_allclose(errors["lsmp"], 100 * user.model.design.nrmse, rtol=1e-12)


def test_a_point_of_the_energy_curve_becomes_the_limit(user):
    page = user.page("Limits")
    user.click(page.button)
    user.wait(lambda: len(user.model.view.trade_off) == 8 and page.button.text() != "Cancel")
    point = user.model.view.trade_off[3]
    user.click_at(page.plot, point.value, 100 * point.nrmse)
    user.settle()
    np.testing.assert_allclose(user.model.design.nrmse, point.nrmse, rtol=1e-6)
    assert [use.quantity for use in page.bars.uses if use.binds] == ["energy"]
