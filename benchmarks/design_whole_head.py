"""kT-points over a simulated 9.4 T head, with B0, 16 channels and 0.2 ms blocks."""

import math

import psutil

from benchmarks.harness import report
from benchmarks.real_maps import real_maps
from pulsedesigner.design import DesignSettings, design_pulse

KT_POINTS = DesignSettings().changed(pulse={"kind": "kt-points", "subpulse_duration": 0.2e-3})
CASES = {
    "3 points, 5°": (KT_POINTS.changed(spokes={"count": 3}, target={"flip": math.radians(5)}), 4.5),
    "5 points, 15°, 10 W/kg": (
        KT_POINTS.changed(
            spokes={"count": 5},
            target={"flip": math.radians(15)},
            limits={"max_local_sar": 10.0, "repetition_time": 10e-3},
        ),
        3.5,
    ),
}


def main() -> None:
    maps = real_maps("brain-9t4")
    for name, (settings, goal) in CASES.items():
        resident = psutil.Process().memory_info().rss
        run = design_pulse(maps, settings)
        report(f"{name}: NRMSE in %", 100 * run.design.nrmse, at_most=goal)
        report(f"{name}: local SAR in W/kg", run.design.local_sar, at_most=10)
        report(f"{name}: seconds", run.seconds, at_most=10)
        report(f"{name}: GB in the process", (resident + run.peak_memory) / 1e9, at_most=1)


if __name__ == "__main__":
    main()
