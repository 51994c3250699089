"""The one-page PDF report of a design."""

import dataclasses
import datetime
import itertools
import math
from collections.abc import Sequence

import numpy as np

from pulsedesigner import __version__
from pulsedesigner.design import Design, DesignRun, DesignSettings, Pulse
from pulsedesigner.design.regions import Maps, all_maps
from pulsedesigner.design.simulation import pulse_waveforms
from pulsedesigner.formats import panels
from pulsedesigner.formats.drawing import (
    ALERT,
    FAINT,
    INK,
    MUTED,
    SERIES,
    Axes,
    Box,
    Canvas,
    heading,
    wrap,
    write,
)
from pulsedesigner.formats.fields import Field, fields
from pulsedesigner.formats.reading import FileName, show_shape
from pulsedesigner.formats.scanner_pulse import RESEARCH_WARNING
from pulsedesigner.formats.summary import headline
from pulsedesigner.gui.report_canvas import PAGE, pdf_page
from pulsedesigner.physics.field_maps import FieldMaps

_MARGIN = 34
_PLOTS_END, _FOOTER_HEIGHT = 498, 50
_SETTINGS_COLUMNS = 4
_MOST_REMARKS = 12

Row = tuple[str, str]


def write_report(
    path: FileName,
    maps: Maps,
    settings: DesignSettings,
    run: DesignRun,
    design: Design | None = None,
) -> None:
    """Write the report of `design`, by default the run's at the K of `settings`."""
    subjects = all_maps(maps)
    design = design or dataclasses.replace(run, settings=settings).design
    settings = settings.changed(spokes={"count": design.count})
    title = headline(subjects, settings, design)
    page = PAGE.inset(_MARGIN, 0, _MARGIN, 0)
    with pdf_page(path, title) as canvas:
        columns = _settings_columns(settings)
        longest = max(columns, key=len)
        inputs = [row for each in subjects for row in _input_rows(each)]
        remarks = _remarks(canvas, page.width, subjects, run, design)
        heights = [18 + panels.ROW_HEIGHT * len(rows) for rows in (longest, inputs, remarks)]
        bottom = max(PAGE.height, _PLOTS_END + sum(heights) + _FOOTER_HEIGHT)
        canvas.fit_height(bottom)

        def band(top: float, height: float) -> Box:
            return Box(page.left, top, page.width, height)

        _draw_header(canvas, band(28, 32), title)
        pulse = panels.draw_images(canvas, band(66, 148), subjects, settings, design)
        spokes, curve, figures = band(218, 150).columns(4, 5.6, 4.8, gap=12)
        panels.draw_spokes(canvas, spokes, pulse)
        panels.draw_error_curve(canvas, curve, run, design)
        panels.draw_figures(canvas, figures, design)
        _draw_waveforms(canvas, band(378, 114), settings, design, pulse)
        tops = itertools.accumulate(heights[:-1], initial=_PLOTS_END)
        for_settings, for_inputs, for_remarks = map(band, tops, heights)
        _draw_settings(canvas, for_settings, columns)
        panels.draw_rows(canvas, heading(canvas, for_inputs, "Inputs"), inputs)
        if remarks:
            _draw_lines(canvas, heading(canvas, for_remarks, "Warnings and notes"), remarks)
        _draw_footer(canvas, band(bottom - _FOOTER_HEIGHT, _FOOTER_HEIGHT))


def _draw_header(canvas: Canvas, box: Box, title: str) -> None:
    made = f"Pulse Designer {__version__}, {datetime.datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    write(canvas, (box.left, box.top + 3), "PULSE DESIGN REPORT", colour=SERIES[0], bold=True)
    write(canvas, (box.right, box.top + 3), made, colour=MUTED, align="right")
    write(canvas, (box.left, box.top + 18), title, 13, bold=True, room=box.width)
    canvas.line([(box.left, box.bottom), (box.right, box.bottom)], FAINT, 1)


def _draw_footer(canvas: Canvas, box: Box) -> None:
    canvas.line([(box.left, box.top), (box.right, box.top)], FAINT, 1)
    lines = [(line, INK) for line in wrap(canvas, RESEARCH_WARNING, box.width)]
    _draw_lines(canvas, box.inset(0, 4, 0, 0), lines)


def _draw_lines(canvas: Canvas, box: Box, lines: Sequence[Row]) -> None:
    for index, (text, colour) in enumerate(lines):
        at = (box.left, box.top + (index + 0.5) * panels.ROW_HEIGHT)
        write(canvas, at, text, colour=colour, room=box.width)


def _draw_waveforms(
    canvas: Canvas, box: Box, settings: DesignSettings, design: Design, pulse: Pulse
) -> None:
    waveforms = pulse_waveforms(settings, pulse)
    span = (0.0, 1e3 * waveforms.duration)
    left, right = box.columns(1, 1, gap=14)

    volts = np.abs(waveforms.rf[:: waveforms.samples_per_step])
    volts = volts if design.calibrated else volts / (volts.max() or 1)
    edges = np.linspace(*span, waveforms.steps + 1)
    frame = heading(canvas, left, "RF of each channel").inset(*panels.PLOT_MARGINS)
    axes = Axes(canvas, frame, span, (0, 1.05 * volts.max() or 1))
    axes.label("time (ms)", "magnitude (V)" if design.calibrated else "magnitude (relative)")
    for channel, colour in zip(volts.T, itertools.cycle(SERIES)):
        axes.plot(edges.repeat(2)[1:-1], channel.repeat(2), colour, 0.5)
    if volts.shape[1] <= len(SERIES):
        axes.legend([(str(n + 1), SERIES[n]) for n in range(volts.shape[1])])

    gradients = 1e3 * waveforms.gradients
    reach = 1.1 * np.abs(gradients).max() or 1
    frame = heading(canvas, right, "Gradients").inset(*panels.PLOT_MARGINS)
    axes = Axes(canvas, frame, span, (-reach, reach))
    axes.label("time (ms)", "mT/m")
    legend = list(zip("xyz", SERIES, strict=False))
    for gradient, (_, colour) in zip(gradients.T, legend, strict=True):
        axes.plot(edges, gradient, colour, 0.7)
    axes.legend(legend)


def _draw_settings(canvas: Canvas, box: Box, columns: Sequence[Sequence[Row]]) -> None:
    boxes = heading(canvas, box, "Settings").columns(*[1] * _SETTINGS_COLUMNS, gap=12)
    for room, rows in zip(boxes, columns, strict=False):
        for label, value in rows:
            if value:
                room = panels.draw_rows(canvas, room, [(label, value)])
            else:
                write(canvas, (room.left, room.top + 5), label, colour=SERIES[0], bold=True)
                room = room.inset(0, panels.ROW_HEIGHT, 0, 0)


def _settings_columns(settings: DesignSettings) -> list[list[Row]]:
    """Rows of label and value. A group's title has no value."""
    rows: list[Row] = []
    for name, members in itertools.groupby(fields(DesignSettings), lambda field: field.path[0]):
        group = getattr(settings, name)
        rows.append((name.capitalize(), ""))
        rows += [_setting_row(field, settings) for field in members if _matters(field, settings)]
        rows += [(key, str(value)) for key, value in getattr(group, "options", {}).items()]
        rows += [
            (key.replace("_", " ").capitalize(), f"given, {show_shape(value.shape)}")
            for key, value in vars(group).items()
            if isinstance(value, np.ndarray)
        ]
    length = math.ceil(len(rows) / _SETTINGS_COLUMNS) + 1
    columns = []
    while rows:
        cut = length - 1 if rows[length - 1 : length] and not rows[length - 1][1] else length
        columns.append(rows[:cut])
        rows = rows[cut:]
    return columns


def _matters(field: Field, settings: DesignSettings) -> bool:
    is_geometry = field.path[0] == "target" and field.parameter.optional
    is_drawn = settings.target.shape in ("box", "ellipse")
    return field.value(settings) != "" and (is_drawn or not is_geometry)


def _setting_row(field: Field, settings: DesignSettings) -> Row:
    value = field.value(settings)
    shown = ("yes" if value else "no") if isinstance(value, bool) else field.parameter.show(value)
    return field.parameter.label, shown.replace(" °", "°")


def _input_rows(maps: FieldMaps) -> list[Row]:
    size = " x ".join(f"{1e3 * length:.3g}" for length in maps.voxel_size)
    facts = (
        f"{show_shape(maps.shape)} voxels of {size} mm, {maps.n_voxels} in the mask, "
        f"{maps.n_channels} channels, {'no' if maps.b0 is None else 'with a'} B0 map"
    )
    files = [(source.name, f"SHA-256 {source.sha256}") for source in maps.sources]
    return [(maps.name or "Maps", facts if files else f"{facts}; not from a file"), *files]


def _remarks(
    canvas: Canvas, width: float, maps: Sequence[FieldMaps], run: DesignRun, design: Design
) -> list[Row]:
    """Lines of text with their colours."""
    notes = dict.fromkeys((*(note for each in maps for note in each.notes), *run.notes), MUTED)
    remarks = [*dict.fromkeys(design.warnings, ALERT).items(), *notes.items()]
    if len(remarks) > _MOST_REMARKS:
        remarks[_MOST_REMARKS:] = [(f"And {len(remarks) - _MOST_REMARKS} more.", MUTED)]
    return [(line, colour) for text, colour in remarks for line in wrap(canvas, text, width)]
