"""Runs every check, and installs the project and its test tools into .venv first where needed.

Arguments are passed on to pytest.
"""

import os

import environment

_MOST_WORKERS = 4  # each imports Qt and the solvers again, so more gain little
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def main(arguments: list[str]) -> int:
    environment.prepare(dev=True)
    if not environment.provide_qt_libraries(["offscreen"]):
        return 1
    workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    python = str(environment.PYTHON)
    checks = {
        "ruff check": [python, "-m", "ruff", "check"],
        "ruff format": [python, "-m", "ruff", "format", "--check"],
        "mypy": [python, "-m", "mypy"],
        "lint-imports": [str(environment.PYTHON.with_name("lint-imports"))],
        "pytest": [python, "-m", "pytest", "-n", str(workers), "--dist", "loadfile", *arguments],
    }
    failed = [name for name, command in checks.items() if not _passes(name, command)]
    if failed:
        environment.say(f"Failed: {', '.join(failed)}.")
    return 1 if failed else 0


def _passes(name: str, command: list[str]) -> bool:
    print(f"== {name}", flush=True)
    variables = {**os.environ, **dict.fromkeys(_THREAD_VARIABLES, "1")}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # or each worker process compiles all anew
    return environment.succeeds(command, cwd=environment.ROOT, env=variables, stdout=None)


if __name__ == "__main__":
    environment.launch(main)
