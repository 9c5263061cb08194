"""What a figure shows, apart from how it is drawn. NaN in any array leaves a gap."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from rig.results.record import ScenarioRecord
from rig.results.series import Series as Series

Colour = Literal["radar", "reference", "limit", "warning", "good", "extra", "muted"]


@dataclass(frozen=True)
class Line:
    """A curve over rising x. A long one is thinned so that its peaks stay."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: Colour = "radar"
    dashed: bool = False
    broad: bool = False  # and pale, so that it still shows under a curve that follows it


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: Colour = "radar"


@dataclass(frozen=True)
class Band:
    """The area between two curves, such as a tolerance."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    colour: Colour = "muted"


@dataclass(frozen=True)
class Level:
    """A dashed horizontal line with its label on it."""

    y: float
    label: str = ""
    colour: Colour = "limit"


@dataclass(frozen=True)
class Spans:
    """Stretches of x, shaped (n, 2): shaded from top to bottom, or as bars in one named row."""

    spans: ArrayLike
    label: str = ""
    colour: Colour = "muted"
    row: int | None = None  # index into the figure's `rows`


@dataclass(frozen=True)
class Heatmap:
    """Values shaped (x, y) that fill `extent`: x from, x to, y from, y to."""

    values: ArrayLike
    extent: Sequence[float]
    unit: str = "dB"


Layer: TypeAlias = Line | Points | Band | Level | Spans | Heatmap


@dataclass(frozen=True)
class Figure:
    """One pair of axes. Layers are drawn in order, and those with a label enter the legend."""

    title: str
    x_label: str
    y_label: str
    layers: Sequence[Layer]
    caption: str = ""
    width: Literal["third", "half", "two_thirds", "full"] = "half"
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    rows: Sequence[str] = ()  # names in place of numbers on the y axis, at y = 0, 1, ...
    x_names: Sequence[tuple[float, str]] = ()  # (x, text) in place of numbers on the x axis


@dataclass(frozen=True)
class Section:
    """A module of `rig.report.figures` offers one of these as `SECTION`.

    `draw` yields nothing where the series that it needs are absent.
    """

    title: str
    order: int  # rates are 10, waveforms 20, vibration 40, data quality 90
    draw: Callable[[ScenarioRecord, Series], Iterable[Figure]]
