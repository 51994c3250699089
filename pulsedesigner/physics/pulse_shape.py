"""The kind of pulse, and the form of its sub-pulses."""

from dataclasses import dataclass
from typing import Annotated, Literal

from solvers.options import Option, check_fields

LONGEST_SUBPULSE = 50e-3  # s
_USUAL_DURATION = {"spokes": 1e-3, "kt-points": 0.2e-3}  # s


@dataclass(frozen=True)
class PulseShape:
    """Everything about a pulse's waveforms but the spokes' positions and weights."""

    kind: Annotated[
        Literal["spokes", "kt-points"],
        Option(
            "Spokes excite one slice with windowed-sinc sub-pulses. kT-points excite the whole "
            "volume with block sub-pulses.",
            label="Pulse",
            flag="--pulse",
        ),
    ] = "spokes"
    subpulse_duration: Annotated[
        float | None,
        Option(
            "The length of each sub-pulse, rounded up to the gradient raster. Longer ones need "
            "fewer volts and less SAR, but feel B0 more. Automatic is 1 ms for spokes and 0.2 ms "
            "for kT-points.",
            label="Sub-pulse",
            unit="ms",
            scale=1e-3,
            above=0,
            maximum=LONGEST_SUBPULSE,
            flag="--subpulse-ms",
        ),
    ] = None
    thickness: Annotated[
        float,
        Option(
            "The slice's full width at half maximum, at small flip angles. Spokes only.",
            unit="mm",
            scale=1e-3,
            minimum=0.1e-3,
            maximum=0.5,
            flag="--thickness-mm",
        ),
    ] = 5e-3
    time_bandwidth: Annotated[
        float,
        Option(
            "The sinc's number of zero crossings. More give a sharper slice, for more volts and "
            "a stronger gradient. Spokes only.",
            label="Time-bandwidth",
            minimum=1,
            maximum=32,
            advanced=True,
            flag="--time-bandwidth",
        ),
    ] = 4.0
    slice_gradient: Annotated[
        Literal["bipolar", "flyback"],
        Option(
            "Bipolar alternates the slice gradient's sign, and is the shortest. Flyback rewinds "
            "between spokes, and tolerates gradient delays. Spokes only.",
            advanced=True,
            flag="--slice-gradient",
        ),
    ] = "bipolar"
    separate_blocks: Annotated[
        bool,
        Option(
            "Leave the scanner's RF ringdown and dead time between sub-pulses, so that each can "
            "be a block of its own, as Pulseq's RF_SHIMS dialect needs.",
            label="One block per sub-pulse",
            advanced=True,
            flag="--separate-blocks",
        ),
    ] = False

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def selective(self) -> bool:
        """Whether the pulse excites a slice."""
        return self.kind == "spokes"

    @property
    def requested_duration(self) -> float:
        """The sub-pulse length in s, before it is rounded up to a scanner's raster."""
        return self.subpulse_duration or _USUAL_DURATION[self.kind]
