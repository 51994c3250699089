"""How much of the speed-up of two independent processes a study gets from two workers.

Each time is of whole commands, so start-up, the journal and the table all count.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import best_time, report

# Trials for about 20 s on one core. Runs of a few milliseconds are the hardest to share out.
STUDIES = {"stochastic-comparison": 500, "mixed-snr": 16}
_QUIET_SPEED_UP = 1.3  # below this, other work has taken the second core


def wall_time(name: str, trials: int, *, processes: int = 1, jobs: int = 1) -> float:
    """Seconds for `trials`, shared between `processes` commands that run at once."""

    def run() -> None:
        with tempfile.TemporaryDirectory() as folder:
            started = [
                subprocess.Popen(
                    [
                        *(sys.executable, "-m", "pulsedesigner", "study", name),
                        *("--trials", str(trials // processes), "--jobs", str(jobs)),
                        *("--seed", str(seed), "-o", Path(folder) / f"{seed}.csv"),
                    ],
                    stdout=subprocess.DEVNULL,
                )
                for seed in range(processes)
            ]
            if [process.wait() for process in started] != [0] * processes:
                raise SystemExit(f"{name} failed")

    return best_time(run, repeats=1, warm_up=False)[0]


def main() -> None:
    for name, trials in STUDIES.items():
        wall_time(name, 1)  # fills the caches of files and of compiled code
        alone = wall_time(name, trials)
        independent = alone / wall_time(name, trials, processes=2)
        workers = alone / wall_time(name, trials, jobs=2)
        report(f"{name}, {trials} trials: seconds on one core", alone)
        report("  speed-up of two independent processes", independent)
        report("  speed-up of two workers", workers)
        if independent < _QUIET_SPEED_UP:
            print("  no verdict: this needs two idle cores")
        else:
            report("  workers over independent processes", workers / independent, at_least=0.85)


if __name__ == "__main__":
    main()
