"""What a design run returns: pulses, the designs that they make up, and the run itself."""

from dataclasses import dataclass
from typing import Literal

from pulsedesigner.design.settings import DesignSettings, LimitSettings
from solvers.arrays import Array
from solvers.errors import InputError
from solvers.options import parameters

Quantity = Literal["voltage", "energy", "power", "local_sar", "global_sar"]


@dataclass(frozen=True)
class LimitUse:
    """How much of one limit a pulse uses. The limit is ``LimitSettings.max_<quantity>``."""

    quantity: Quantity
    value: float
    limit: float

    @property
    def fraction(self) -> float:
        return self.value / self.limit

    @property
    def binds(self) -> bool:
        """The pulse sits at this limit."""
        return 0.999 <= self.fraction <= 1

    @property
    def broken(self) -> bool:
        return self.value > self.limit

    @property
    def label(self) -> str:
        return describe(self.quantity)[0]

    @property
    def unit(self) -> str:
        return describe(self.quantity)[1]


def describe(quantity: Quantity) -> tuple[str, str]:
    """The label and the unit of a limited quantity."""
    parameter = next(each for each in parameters(LimitSettings) if each.name == f"max_{quantity}")
    return parameter.label, parameter.option.unit


@dataclass(frozen=True, eq=False)
class Pulse:
    """One playable pulse, in playing order, and its figures over the voxels it is made for."""

    slice: int | None  # of the first maps; None for a volume
    slice_position: float  # m
    k: Array  # (K, 3) cycles/m
    weights: Array  # (K, channels) V s: the area of each sub-pulse
    times: Array  # (K,) s: sub-pulse centres, relative to the last
    nrmse: float  # unweighted, over the mask
    mean_flip: float  # rad, where the target is at least half its peak
    duration: float  # s
    peak_voltage: float  # V
    energy: float  # J
    channel_power: float  # W: of the busiest channel, averaged over TR
    local_sar: float | None = None  # W/kg
    global_sar: float | None = None  # W/kg
    limits: tuple[LimitUse, ...] = ()


@dataclass(frozen=True, eq=False)
class Design:
    """The pulses for one K: one for each slice that has its own weights, else one.

    Error and mean flip are over all voxels. The other figures are those of the worst pulse.
    """

    pulses: tuple[Pulse, ...]
    fit: Literal["complex", "magnitude"]
    nrmse: float
    mean_flip: float  # rad, where the target is at least half its peak
    subject_errors: tuple[float, ...]  # the NRMSE of each of the maps
    refined: bool = False
    calibrated: bool = True  # False: volts, joules and watts hold only up to the maps' unit
    lam: float | None = None  # the penalty that chose the spokes, over the largest useful one
    subpulse_needed: float | None = None  # s: the length that would fit the voltage limit
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        """K, the number of spokes."""
        return max(len(pulse.k) for pulse in self.pulses)

    @property
    def duration(self) -> float:
        return max(pulse.duration for pulse in self.pulses)

    @property
    def peak_voltage(self) -> float:
        return max(pulse.peak_voltage for pulse in self.pulses)

    @property
    def energy(self) -> float:
        return max(pulse.energy for pulse in self.pulses)

    @property
    def channel_power(self) -> float:
        return max(pulse.channel_power for pulse in self.pulses)

    @property
    def local_sar(self) -> float | None:
        return max((p.local_sar for p in self.pulses if p.local_sar is not None), default=None)

    @property
    def global_sar(self) -> float | None:
        return max((p.global_sar for p in self.pulses if p.global_sar is not None), default=None)

    @property
    def limits(self) -> tuple[LimitUse, ...]:
        """For each limit, its heaviest use by any pulse."""
        by_limit = zip(*(pulse.limits for pulse in self.pulses), strict=True)
        return tuple(max(uses, key=lambda use: use.fraction) for uses in by_limit)

    @property
    def within_limits(self) -> bool:
        return not any(use.broken for use in self.limits)

    def pulse_for(self, index: int) -> Pulse | None:
        """The pulse that plays on a slice, if one does."""
        return next((pulse for pulse in self.pulses if pulse.slice in (None, index)), None)


@dataclass(frozen=True)
class LambdaPoint:
    """One solved lambda of a convex method, with the target scaled to a norm of 1."""

    lam: float  # over the smallest lambda that leaves no spoke
    objective: float
    residual_norm: float
    gap: float | None = None  # duality gap over objective


@dataclass(frozen=True, eq=False)
class DesignRun:
    """All that one call of `design_pulse` found, or has found so far."""

    settings: DesignSettings
    selected: tuple[Design, ...] = ()  # before refinement, by rising K
    refined: tuple[Design, ...] = ()  # after it, by rising K
    baseline: Design | None = None  # one sub-pulse in the circularly polarised mode
    sweep: tuple[LambdaPoint, ...] = ()
    stage: Literal["selecting", "refining", "done"] = "selecting"  # how far it has come
    cancelled: bool = False
    converged: bool = True  # of the selection method
    stop_reason: str = ""  # of the selection method
    seconds: float = 0.0  # without the time spent in the progress callback
    selection_seconds: float = 0.0  # the selection method's share
    peak_memory: int = 0  # bytes by which the process grew
    notes: tuple[str, ...] = ()  # what was assumed, for the user to read
    fingerprint: str = ""  # of the voxels designed on, so that a later run can reuse this one

    @property
    def designs(self) -> tuple[Design, ...]:
        """The best design for each K, by rising K."""
        best = {design.count: design for design in (*self.selected, *self.refined)}
        return tuple(best[count] for count in sorted(best))

    @property
    def design(self) -> Design:
        """The design at the chosen K; the nearest below it, if the run did not get that far."""
        wanted = self.settings.spokes.chosen_count
        reached = [design for design in self.designs if design.count <= wanted]
        if not reached:
            raise InputError("The run was cancelled before it had a design: run it again.")
        return reached[-1]

    def at(self, count: int) -> Design:
        """The best design with `count` spokes."""
        for design in self.designs:
            if design.count == count:
                return design
        raise InputError(f"This run has no design with {count} spokes: design again with that K.")

    def smallest_count(self, nrmse: float) -> int | None:
        """The fewest spokes that reach an error, if any K of this run does."""
        return next((design.count for design in self.designs if design.nrmse <= nrmse), None)


@dataclass(frozen=True, eq=False)
class DesignProgress:
    """What a ``progress`` callback is given. The callback returns True to stop the run."""

    message: str
    fraction: float  # of the work done
    run: DesignRun  # so far; the same object as last time, unless there is something new
