"""A study whose runs take a millisecond, and tasks for the engine's workers."""

import csv
import os
import signal
from pathlib import Path

from pulsedesigner.studies import EngineSettings, StudySettings, parse_study

ONE_JOB = EngineSettings(jobs=1)
ROOT = Path(__file__).parents[2]
TEXT = """
generator = "gaussian"
metrics = ["relative_error", "support_share"]
trials = 3

[problem]
n_measurements = 12
n_rows = 24
n_vectors = 2
snr = 20

[grid]
sparsity = [2, 5]

[[methods]]
name = "somp"

[[methods]]
name = "mstogradmp"
max_iter = 4
"""


def small_study(*changes, **settings):
    """`changes` are pairs of text to find in the TOML, and text to put there."""
    text = TEXT
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return parse_study(text, "small", StudySettings(**settings))


def untimed(result):
    """The rows of the table as dicts, without the one column that differs between runs."""
    header, rows = result.table()
    return [{k: v for k, v in zip(header, row, strict=True) if k != "seconds"} for row in rows]


def read_rows(path, without="seconds"):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return [{k: v for k, v in row.items() if k != without} for row in csv.DictReader(file)]


def blas_threads(_):
    from threadpoolctl import threadpool_info

    return os.getpid(), {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"}


def square_or_die(number):
    if number < 0:
        os.kill(os.getpid(), signal.SIGTERM)
    return number**2
