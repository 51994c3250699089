"""The built-in examples: a computed 8-channel 7 T head coil, in two set-ups."""

import functools
from dataclasses import replace

from pulsedesigner.design.settings import (
    DesignSettings,
    LimitSettings,
    SpokeSettings,
    TargetSettings,
)
from pulsedesigner.physics.coil import CylinderCoil
from pulsedesigner.physics.field_maps import FieldMaps
from solvers.errors import InputError

EXAMPLES = {
    "uniform": "Uniform flip in a 7 T head coil",
    "box": "Zelinski's box in a 7 T head coil",
}
DEFAULT_EXAMPLE = "uniform"


@functools.cache
def example(name: str = DEFAULT_EXAMPLE) -> tuple[FieldMaps, DesignSettings]:
    """The maps and settings of one of `EXAMPLES`."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}: use {' or '.join(EXAMPLES)}.")
    # The normal operating mode of IEC 60601-2-33, for the head.
    limits = LimitSettings(max_local_sar=10.0, max_global_sar=3.2)
    if name == "uniform":
        settings = DesignSettings(limits=replace(limits, repetition_time=15e-3))
        return CylinderCoil().maps(4e-3, EXAMPLES[name]), settings
    settings = DesignSettings(
        target=TargetSettings("box", width=0.08, height=0.048),
        spokes=SpokeSettings(count=17, max_count=30, grid=15, k_step=5.0),
        limits=replace(limits, repetition_time=50e-3),
    )
    return CylinderCoil().maps(8e-3, EXAMPLES[name]), settings
