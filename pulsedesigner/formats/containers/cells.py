"""Numbers as people write them in the cells of a table."""

import re
from collections.abc import Iterable

_DIGITS = r"(?:\d(?:[\d.,']*[\d.])?|[.,]\d+)(?:[ed][-+]?\d+)?"
_REAL = rf"(?:{_DIGITS}|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:\*?[ij]|[-+]{{1,2}}(?:{_REAL}\*?)?[ij])?|[-+][ij]", re.ASCII)
_SPACES = "\u00a0\u202f\u2009"
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"} | dict.fromkeys(_SPACES, "'"))
_TRUTHS = {"true": "1", "false": "0"}
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}']\d{{3}})+") for mark in ".,"}
_RUN_OF_DIGITS = re.compile(r"[\d.,']+")
_IMAGINARY_UNIT = re.compile(r"\*?[ij]$")
_SPACED_SIGN = re.compile(r" *([-+]) *")
_MAX_LENGTH = 200


def tidy(cell: str) -> str:
    """The cell without padding, brackets or typographic signs."""
    text = cell.strip().lower()
    if not text.isascii():
        text = text.translate(_PLAIN_SIGNS)
    if text[:1] == "(" and text[-1:] == ")" and text[:-1].rstrip()[-1:] in "ij":
        text = text[1:-1].strip()
    if " " in text and text[-1] in "ij" and len(text) < _MAX_LENGTH:
        text = _SPACED_SIGN.sub(r"\1", text)
    return _TRUTHS.get(text, text)


def is_number(cell: str) -> bool:
    return len(cell) < _MAX_LENGTH and _NUMBER.fullmatch(tidy(cell)) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows to be decimal, since they cannot be grouping thousands."""
    marks = set()
    for cell in cells:
        for run in _RUN_OF_DIGITS.findall(cell):
            last = max(run.rfind("."), run.rfind(","))
            if last >= 0 and not _GROUPED[run[last]].fullmatch(run):
                marks.add(run[last])
    return marks


def parse(cell: str, decimal_mark: str) -> complex | float:
    """Raises ValueError for anything but a number with this decimal mark."""
    if not is_number(cell):
        raise ValueError(cell)
    grouping = "," if decimal_mark == "." else "."

    def plain(match: re.Match[str]) -> str:
        whole, mark, fraction = match[0].partition(decimal_mark)
        if _GROUPED[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "").replace("'", "")
        if grouping in whole + fraction:
            raise ValueError(cell)
        return f"{whole}.{fraction}" if mark else whole

    text = tidy(cell).replace("d", "e")  # Fortran's exponent
    if decimal_mark == "," or "," in text or "'" in text:
        text = _RUN_OF_DIGITS.sub(plain, text)
    if text[-1] not in "ij":
        return float(text)
    return complex(_IMAGINARY_UNIT.sub("j", text).replace("+-", "-"))
