"""Runs the command line as ``python -m pulsedesigner``."""

from pulsedesigner.cli import main

# Worker processes are spawned, and import this module again.
if __name__ == "__main__":
    raise SystemExit(main())
