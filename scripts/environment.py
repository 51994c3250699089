"""Makes .venv and keeps it current. Standard library only.

The scripts avoid new syntax, so that an old Python gets as far as being told that it is too old.
"""

import hashlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

OLDEST_PYTHON = (3, 11)
if sys.version_info < OLDEST_PYTHON:
    sys.exit(
        f"Pulse Designer needs Python 3.11 or later, and this is {sys.version.split()[0]}: "
        "install a newer one, and run this script with it."
    )

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_STAMP = VENV / "pulsedesigner-installed.txt"
_MODULES = ("pulsedesigner", "click", "cvxpy", "h5py", "numba", "numpy", "PIL", "PySide6", "scipy")
_DEV_MODULES = ("importlinter", "mypy", "pytest", "ruff", "xdist")


def launch(main: Callable[[list[str]], int]) -> None:
    """Run a script's `main` with the checkout importable, and end with its status."""
    sys.path.append(str(ROOT))
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("Interrupted.")


def say(message: str) -> None:
    """Tell the user, and leave standard output to the program."""
    print(message, file=sys.stderr, flush=True)


def prepare(dev: bool = False) -> None:
    """See that .venv holds the project as it is now declared; with `dev`, its test tools too."""
    stamp = _STAMP.read_text().split() if _STAMP.is_file() else []
    dev = dev or "dev" in stamp
    wanted = [_fingerprint(), *(["dev"] if dev else [])]
    modules = _MODULES + _DEV_MODULES if dev else _MODULES
    if stamp == wanted and _holds(modules):
        return
    reusable = _holds(("pip",))
    if reusable:
        _install(dev)
    if not reusable or not _holds(modules):
        _create()
        _install(dev)
    _STAMP.write_text(" ".join(wanted))


def succeeds(command: list[Any], **options: Any) -> bool:
    """Whether a command starts and ends well; what it prints goes to standard error."""
    try:
        return subprocess.call(command, **{"stdout": sys.stderr, **options}) == 0
    except OSError:
        return False


def provide_qt_libraries(plugins: list[str]) -> bool:
    """Install the system libraries Qt lacks, asking first unless root; False if any remain."""
    from pulsedesigner import qt_probe

    pyside = next(VENV.glob("lib/*/site-packages/PySide6"), VENV)
    missing = qt_probe.missing_libraries(pyside, plugins)
    missing += [] if qt_probe.has_font() else [qt_probe.FONT]
    if not missing:
        return True
    say(f"Qt needs these from the system: {', '.join(missing)}.")
    command = qt_probe.install_command(missing)
    if command:
        _install_system_packages(command)
    missing = qt_probe.missing_libraries(pyside, plugins)
    if missing:
        cure = f"run: sudo {shlex.join(command)}" if command else "install them, and try again."
        say(f"Still missing are {', '.join(missing)}; {cure}")
    return not missing


def _install_system_packages(command: list[str]) -> None:
    sudo = [] if sys.platform != "win32" and os.geteuid() == 0 else ["sudo"]
    if sudo and not _agrees(f"Run 'sudo {shlex.join(command)}' now?"):
        return
    if command[0] == "apt-get":
        succeeds([*sudo, "apt-get", "update", "-qq"])
    succeeds(sudo + command, env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"})


def _agrees(question: str) -> bool:
    if not sys.stdin or not sys.stdin.isatty():
        return False
    say(f"{question} [y/N]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _fingerprint() -> str:
    # The folder counts too: an environment that was moved or copied points at its old place.
    declared = b"".join(
        (ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")
    )
    return hashlib.sha256(os.fsencode(ROOT) + declared).hexdigest()


def _holds(modules: tuple[str, ...]) -> bool:
    """Whether .venv's Python starts, is new enough, and finds these modules."""
    check = (
        "import importlib.util, sys;"
        f"assert sys.prefix != sys.base_prefix and sys.version_info >= {OLDEST_PYTHON};"
        f"assert all(importlib.util.find_spec(name).origin for name in {modules})"
    )
    return succeeds([PYTHON, "-I", "-c", check], stderr=subprocess.DEVNULL)


def _create() -> None:
    if not all(map(importlib.util.find_spec, ("venv", "ensurepip"))):
        sys.exit(
            "This Python cannot make virtual environments: install its venv module (on Debian and "
            f"Ubuntu: sudo apt-get install python3.{sys.version_info.minor}-venv), and try again."
        )
    import venv

    say(f"Making {VENV} ...")
    try:
        if VENV.is_symlink() or VENV.is_file():
            VENV.unlink()
        elif VENV.exists():
            shutil.rmtree(VENV)
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        sys.exit(f"Cannot make {VENV} ({error}): move the project to a folder of your own.")


def _install(dev: bool) -> None:
    say("Installing Pulse Designer and what it needs; the first time, this takes a few minutes ...")
    _STAMP.unlink(missing_ok=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    project = ["--editable", ".[dev]" if dev else "."]
    tested = ["--only-binary", ":all:", "--constraint", "constraints.txt"]
    if succeeds([*pip, *tested, *project], cwd=ROOT):
        return
    say("The tested versions cannot be installed here. Trying the newest that can ...")
    if not succeeds([*pip, "--prefer-binary", *project], cwd=ROOT):
        sys.exit("The installation failed, as pip says above: check the network, and try again.")
