"""The parts of a printed document. All text in them is plain text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from rig.report.figure import Figure
from rig.results.record import Verdict


@dataclass(frozen=True)
class Heading:
    text: str
    level: Literal[2, 3] = 2


@dataclass(frozen=True)
class Prose:
    text: str
    style: Literal["body", "item", "small"] = "body"


@dataclass(frozen=True)
class Mark:
    """A verdict in a table's cell."""

    verdict: Verdict
    marginal: bool = False


@dataclass(frozen=True)
class TableBlock:
    """A table. Without `heads`, the first cell of each row is its label."""

    widths_pct: Sequence[float]
    rows: Sequence[Sequence[str | Mark]]
    heads: Sequence[str] = ()


@dataclass(frozen=True)
class Figures:
    """One row of figures, as wide as the page."""

    figures: Sequence[Figure]


Block: TypeAlias = Heading | Prose | TableBlock | Figures


@dataclass(frozen=True)
class Document:
    id: str  # on every page
    title: str
    verdict: Verdict
    summary: str
    emulated: bool  # on every page too
    blocks: Sequence[Block]
