"""Shapes in pixels, with y growing downwards."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from dsp.signals import FloatArray
from rig.report.figure import Colour

# Okabe and Ito's hues, darkened for thin lines, so that colour-blind readers can tell them apart.
COLOURS: dict[Colour, str] = {
    "radar": "#0b6bcb",
    "reference": "#1f2933",
    "limit": "#c62f2f",
    "warning": "#d98200",
    "good": "#0f8a63",
    "extra": "#a8509b",
    "muted": "#7b8794",
}
GRID = "#e4e8ed"
LABEL = "#52606d"
FONT_PX = 11


@dataclass(frozen=True)
class Strokes:
    """Open curves, each shaped (points, 2). A curve of one point is a dot."""

    curves: list[FloatArray]
    colour: str
    width: float = 1.5
    dashed: bool = False
    opacity: float = 1.0


@dataclass(frozen=True)
class Areas:
    """Filled polygons, each shaped (points, 2)."""

    outlines: list[FloatArray]
    colour: str
    opacity: float


@dataclass(frozen=True)
class Text:
    x: float
    y: float  # of the baseline
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    colour: str = LABEL
    upright: bool = True


@dataclass(frozen=True)
class Picture:
    x: float
    y: float
    width: float
    height: float
    png: bytes


Shape: TypeAlias = Strokes | Areas | Text | Picture


@dataclass(frozen=True)
class Drawing:
    width: int
    height: int
    shapes: list[Shape]


def text_width(text: str) -> float:
    """A little more than the width that text takes in the usual sans-serif fonts."""
    return 0.54 * FONT_PX * len(text)
