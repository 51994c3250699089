"""What the design tab asks of its worker processes. This module imports no Qt."""

from collections.abc import Sequence

from pulsedesigner.design import (
    Design,
    DesignRun,
    DesignSettings,
    Forecast,
    LiveFit,
    Preview,
    design_pulse,
    forecast,
)
from pulsedesigner.design.run import DesignCallback
from pulsedesigner.formats.maps import calibrate
from pulsedesigner.physics.field_maps import FieldMaps
from solvers.arrays import Array

_drag: list[LiveFit] = []  # the fit that follows a dragged spoke, kept from one job to the next


def design_if_quick(
    maps: Sequence[FieldMaps],
    settings: DesignSettings,
    previous: DesignRun | None,
    patience: float | None,
    progress: DesignCallback,
) -> DesignRun | Forecast:
    """The run; or only its forecast, if that is more than `patience` seconds."""
    if patience is not None and (expected := forecast(maps, settings)).seconds > patience:
        return expected
    return design_pulse(maps, settings, progress=progress, whole_curve=True, previous=previous)


def forecasts(maps: Sequence[FieldMaps], variants: Sequence[DesignSettings]) -> list[Forecast]:
    return [forecast(maps, settings) for settings in variants]


def begin_drag(
    maps: Sequence[FieldMaps], settings: DesignSettings, design: Design, index: int, subject: int
) -> None:
    _drag.clear()
    _drag.append(LiveFit(maps, settings, design, index, subject))


def drag_to(k: Array) -> Preview | None:
    """None if the drag could not begin, or began in a process that has since been killed."""
    return _drag[0].move(k) if _drag else None


def calibrated(maps: Sequence[FieldMaps], unit: str) -> tuple[FieldMaps, ...]:
    return tuple(calibrate(each, unit) for each in maps)
