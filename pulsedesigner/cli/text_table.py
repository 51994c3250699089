"""A table as plain text in columns."""

from collections.abc import Sequence


def aligned(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Text to the left and numbers, with four digits, to the right; None is a dash."""
    lines = [list(header), *([_text(cell) for cell in row] for row in rows)]
    for column in range(len(header)):
        width = max(len(line[column]) for line in lines)
        is_text = any(isinstance(row[column], str) for row in rows)
        for line in lines:
            line[column] = line[column].ljust(width) if is_text else line[column].rjust(width)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def _text(cell: object) -> str:
    if cell is None:
        return "-"
    return f"{cell:.4g}" if isinstance(cell, float) else str(cell)
