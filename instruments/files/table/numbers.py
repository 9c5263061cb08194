"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from statistics import median

from instruments.base.reading import option

_MISSING = re.compile(r"|[-+]?(nan|inf|infinity|∞)|n/?a|null|none|-+|#[a-z/0]+[!?]?", re.I)
_NUMBER_LIKE = re.compile(
    r"\(?[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?[-)]?( ?[^\W\d][\w/²^]{0,4}| ?%)?", re.I
)
_REAL = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_COMPLEX = re.compile(rf"\(?[-+]?{_REAL} ?(\+-|[-+]) ?{_REAL}[ij]\)?", re.I)
_INTERVAL = re.compile(r"([2-9]\d\d|[1-9]\d{3})(\.\d+)?|\d\.\d+")  # in ms, or in seconds
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ",.' "}


class CellError(ValueError):
    """What is wrong with a cell, and the remedy."""


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(
            {0x2212: "-", 0x2013: "-", 0x2019: "'"}
        )
    return cell.strip().strip("'")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(tidy(cell)))


def is_number_like(cell: str) -> bool:
    """Whether a cell is meant as a number, though it may yet prove unreadable."""
    return len(cell) < 200 and bool(_NUMBER_LIKE.fullmatch(tidy(cell)))


def is_complex(cell: str) -> bool:
    """Whether a cell holds a complex number, as NumPy or MATLAB writes it."""
    return len(cell) < 200 and bool(_COMPLEX.fullmatch(cell.strip()))


def parse_complex(cell: str) -> complex:
    if is_missing(cell):
        return complex(math.nan)
    try:
        return complex(cell.lower().replace(" ", "").replace("+-", "-").replace("i", "j"))
    except ValueError:
        raise CellError(f"{cell[:40]!r} is not a complex number; correct or empty it") from None


def listed_intervals(cell: str) -> list[float] | None:
    """The intervals of a cell such as "812 830" or "[812, 830]"; None unless it is such a list."""
    text = cell.strip()
    parts = re.findall(r"[^\s,;|/]+", text.strip("[]()"))
    is_list = len(parts) > 1 or text.startswith(("[", "("))
    return list(map(float, parts)) if is_list and all(map(_INTERVAL.fullmatch, parts)) else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that some cell proves, as 0,5 does and 1,234 does not."""
    for cell in map(tidy, cells):
        marks = re.findall(r"[.,]", cell)
        if marks and is_number_like(cell) and not _GROUPED[marks[-1]].fullmatch(cell):
            return str(marks[-1])
    return None


def may_be_thousands(cells: Iterable[str]) -> str | None:
    """A cell such as 1.040 among others such as 950, where its point probably marks thousands."""
    texts = [tidy(cell).lstrip("+-") for cell in cells]
    dotted = [text for text in texts if _GROUPED["."].fullmatch(text)]
    whole = [float(text) for text in texts if text.isdecimal()]
    if dotted and whole and median(whole) > 20 * median(int(t.split(".")[0]) for t in dotted):
        return dotted[0]
    return None


def parse_number(cell: str, decimal: str | None) -> float:
    """A cell's value; NaN if it marks a missing one. `decimal` is the mark, where it is known."""
    text = tidy(cell)
    if _MISSING.fullmatch(text):
        return math.nan
    if text.endswith("-") or (text.startswith("(") and text.endswith(")")):
        text = "-" + text.strip("()").removesuffix("-")
    mark = decimal_mark([text]) or decimal
    if mark is None and text.count(",") == 1:
        raise CellError(
            f"in {cell!r} the comma may mark decimals or thousands; "
            f"give {option('decimal', 'comma')} or decimal=point"
        )
    whole, _, fraction = text.partition(mark or ".")
    for separator, pattern in _GROUPED.items():
        if pattern.fullmatch(whole):
            whole = whole.replace(separator, "")
    try:
        if "_" in text:
            raise ValueError
        return float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        raise CellError(
            f"{cell[:40]!r} is not a number; correct or empty it, and keep units in the header"
        ) from None
