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
    """A curve over rising x. A long one is decimated so that its peaks stay.

    Attributes:
        x: Positions, in rising order.
        y: One value for each x.
        label: The legend's text; empty for no entry.
        colour: A colour of the report's palette.
        dashed: Draw it dashed.
        broad: Draw it wide and pale, so that it shows under a curve that follows it.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: Colour = "radar"
    dashed: bool = False
    broad: bool = False


@dataclass(frozen=True)
class Points:
    """A scatter plot.

    Attributes:
        x: Positions, in any order.
        y: One value for each x.
        label: The legend's text; empty for no entry.
        colour: A colour of the report's palette.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: Colour = "radar"


@dataclass(frozen=True)
class Band:
    """The area between two curves, such as a tolerance.

    Attributes:
        x: Positions, in rising order.
        low: The lower edge at each x.
        high: The upper edge at each x.
        label: The legend's text; empty for no entry.
        colour: A colour of the report's palette.
    """

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    colour: Colour = "muted"


@dataclass(frozen=True)
class Level:
    """A dashed horizontal line, such as a limit.

    Attributes:
        y: Its height, in the unit of the y axis.
        label: Text drawn on the line, and not in the legend.
        colour: A colour of the report's palette.
    """

    y: float
    label: str = ""
    colour: Colour = "limit"


@dataclass(frozen=True)
class Spans:
    """Intervals of x, shaded from top to bottom or drawn as bars in one named row.

    Attributes:
        spans: Starts and ends, shaped (n, 2).
        label: The legend's text; empty for no entry.
        colour: A colour of the report's palette.
        row: An index into the figure's `rows`, or None to shade the whole height.
    """

    spans: ArrayLike
    label: str = ""
    colour: Colour = "muted"
    row: int | None = None


@dataclass(frozen=True)
class Heatmap:
    """A grid of values drawn as colours.

    Attributes:
        values: Shaped (x, y).
        extent: The area that they fill: x from, x to, y from, y to.
        unit: Shown beside the colour scale.
    """

    values: ArrayLike
    extent: Sequence[float]
    unit: str = "dB"


Layer: TypeAlias = Line | Points | Band | Level | Spans | Heatmap


@dataclass(frozen=True)
class Figure:
    """One pair of axes and what is drawn on it.

    Attributes:
        title: Shown above the plot.
        x_label: The x axis's quantity and unit.
        y_label: The y axis's quantity and unit.
        layers: Drawn in order. Those with a label enter the legend.
        caption: Shown below the plot.
        width: Its share of the page's width.
        x_range: The ends of the x axis, or None to fit the data.
        y_range: The ends of the y axis, or None to fit the data.
        log_x: Make the x axis logarithmic.
        log_y: Make the y axis logarithmic.
        rows: Names in place of numbers on the y axis, at y = 0, 1, ...
        x_names: (x, text) in place of numbers on the x axis.
    """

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
    rows: Sequence[str] = ()
    x_names: Sequence[tuple[float, str]] = ()


@dataclass(frozen=True)
class Section:
    """A group of a scenario's figures. Each module of `rig.report.figures` has one, `SECTION`.

    Attributes:
        title: Its heading. Sections with one title are merged.
        order: Its position: rates are 10, waveforms 20, vibration 40 and data quality 90.
        draw: Yields the figures from a scenario's record and stored series, and nothing where the
            series that it needs are absent.
    """

    title: str
    order: int
    draw: Callable[[ScenarioRecord, Series], Iterable[Figure]]
