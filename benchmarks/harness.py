"""What every benchmark shares: the real maps, timing, and the report."""

import os
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def data_file(name: str) -> Path:
    """A file among the real maps; without it the benchmark is skipped."""
    default = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("PULSEDESIGNER_DATA", default)) / name
    if not path.exists():
        print(f"skipped: {name} is absent; set PULSEDESIGNER_DATA to the folder of real maps")
        raise SystemExit(0)
    return path


def best_time(run: Callable[[], T], repeats: int = 3, warm_up: bool = True) -> tuple[float, T]:
    """The least wall time in s of `repeats` runs, and the last run's value."""
    if warm_up:
        run()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = run()
        seconds.append(time.perf_counter() - start)
    return min(seconds), value


def peak_memory(run: Callable[[], object]) -> int:
    """The most bytes that Python and NumPy held at once during `run`, beyond those before it."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def report(
    what: str, value: float, *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print a figure and, where it has a goal, whether that is met."""
    verdict = ""
    if at_least is not None:
        verdict = f"  (goal: at least {at_least:g}; {'met' if value >= at_least else 'MISSED'})"
    if at_most is not None:
        verdict = f"  (goal: at most {at_most:g}; {'met' if value <= at_most else 'MISSED'})"
    print(f"{what}: {value:.4g}{verdict}", flush=True)
