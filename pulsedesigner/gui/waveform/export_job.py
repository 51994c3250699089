"""An export as one call in the worker process."""

from pathlib import Path
from typing import Any

from pulsedesigner.formats.export import export_design


def export_with_warnings(*arguments: Any, **keywords: Any) -> tuple[tuple[Path, ...], list[str]]:
    """The files that `export_design` wrote, and its warnings."""
    warnings: list[str] = []
    return export_design(*arguments, warn=warnings.append, **keywords), warnings
