"""From maps and settings to a refined pulse that stays within its limits."""

from pulsedesigner.design.errors import UnitNeededError
from pulsedesigner.design.results import (
    Design,
    DesignProgress,
    DesignRun,
    LambdaPoint,
    LimitUse,
    Pulse,
)
from pulsedesigner.design.settings import (
    DesignSettings,
    LimitSettings,
    MethodSettings,
    RegionSettings,
    SpokeSettings,
    TargetSettings,
)

__all__ = [
    "Design",
    "DesignProgress",
    "DesignRun",
    "DesignSettings",
    "LambdaPoint",
    "LimitSettings",
    "LimitUse",
    "MethodSettings",
    "Pulse",
    "RegionSettings",
    "SpokeSettings",
    "TargetSettings",
    "UnitNeededError",
]
