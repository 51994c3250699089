"""Opens the window."""

from pathlib import Path

import click


@click.command("window")
@click.argument("file", required=False, type=click.Path(path_type=Path))
def command(file: Path | None) -> None:
    """Open the window, on a session, on maps or on the example."""
    from pulsedesigner.gui.app import run

    click.get_current_context().exit(run(file))
