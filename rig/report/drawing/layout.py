"""Places the axes, legend and layers of a figure."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rig.report.drawing import layers
from rig.report.drawing.axis import Axis, data_range
from rig.report.drawing.shapes import (
    COLOURS,
    GRID,
    Areas,
    Drawing,
    Picture,
    Shape,
    Strokes,
    Text,
    text_width,
)
from rig.report.figure import Band, Figure, Heatmap, Level, Line, Points, Spans

WIDTH_PX = {"third": 352, "half": 536, "two_thirds": 720, "full": 1088}
_PLOT_HEIGHT_PX = 160
_ROW_PX = 20
_LEGEND_LINE_PX = 16


def lay_out(figure: Figure) -> Drawing:
    """Turn a figure into shapes in pixels: axes, grid, layers and legend."""
    width = WIDTH_PX[figure.width]
    left = max([68.0 if figure.log_y else 56.0, *(text_width(row) + 12 for row in figure.rows)])
    legend, legend_lines = _legend(figure, left, width)
    top = 8 + _LEGEND_LINE_PX * legend_lines
    only_bars = figure.rows and all(isinstance(layer, Spans) for layer in figure.layers)
    bottom = top + (_ROW_PX * len(figure.rows) if only_bars else _PLOT_HEIGHT_PX)
    x_range, y_range = _ranges(figure)
    x = Axis(*x_range, left, width - 12, figure.log_x)
    y = Axis(*y_range, *((top, bottom) if figure.rows else (bottom, top)), figure.log_y)
    shapes = _frame(figure, x, y, top, bottom)
    for layer in figure.layers:
        shapes += layers.shapes_of(layer, x, y)
    return Drawing(width, bottom + 36, shapes + legend)


def _ranges(figure: Figure) -> tuple[tuple[float, float], tuple[float, float]]:
    xs: list[ArrayLike] = []
    ys: list[ArrayLike] = []
    x_padding, y_padding = 0.0, 0.1
    for layer in figure.layers:
        match layer:
            case Line() | Points():
                xs.append(layer.x)
                ys.append(layer.y)
                x_padding = 0.04 if isinstance(layer, Points) else x_padding
            case Band():
                xs.append(layer.x)
                ys += [layer.low, layer.high]
            case Level():
                ys.append(layer.y)
            case Spans() if layer.row is not None:
                xs.append(layer.spans)
            case Heatmap():
                xs.append(layer.extent[:2])
                ys.append(layer.extent[2:])
                y_padding = 0.0
    if figure.x_range:
        xs, x_padding = [figure.x_range], 0.0
    if given := (-0.5, len(figure.rows) - 0.5) if figure.rows else figure.y_range:
        ys, y_padding = [given], 0.0
    return data_range(xs, figure.log_x, x_padding), data_range(ys, figure.log_y, y_padding)


def _frame(figure: Figure, x: Axis, y: Axis, top: float, bottom: float) -> list[Shape]:
    grid = []
    labels: list[Shape] = [
        Text((x.start_px + x.end_px) / 2, bottom + 31, figure.x_label, "middle"),
        Text(12, (top + bottom) / 2, figure.y_label, "middle", upright=False),
    ]
    for value, text in figure.x_names or x.ticks(56):
        at = float(x.place(value)[0])
        grid.append(np.array([[at, top], [at, bottom]]))
        labels.append(Text(at, bottom + 15, text, "middle"))
    for value, text in list(enumerate(figure.rows)) or y.ticks(26):
        at = float(y.place(value)[0])
        grid.append(np.array([[x.start_px, at], [x.end_px, at]]))
        labels.append(Text(x.start_px - 6, at + 4, text, "end"))
    base = np.array([[x.start_px, bottom], [x.end_px, bottom]])
    return [Strokes(grid, GRID, 1.0), Strokes([base], COLOURS["muted"], 1.0), *labels]


def _legend(figure: Figure, left: float, width: float) -> tuple[list[Shape], int]:
    """The keys above the plot, and how many lines they take."""
    shapes: list[Shape] = []
    seen = {""}
    at, line = left, 0
    for layer in figure.layers:
        if isinstance(layer, Heatmap):
            at = _colour_scale(layer, at, 8 + _LEGEND_LINE_PX * line, shapes)
        elif not isinstance(layer, Level) and layer.label not in seen:
            seen.add(layer.label)
            needed = 30 + text_width(layer.label)
            if at > left and at + needed > width:
                at, line = left, line + 1
            middle = 8 + _LEGEND_LINE_PX * line
            shapes += [_key(layer, at, middle), Text(at + 19, middle + 4, layer.label)]
            at += needed
    return shapes, line + 1


def _key(layer: Line | Points | Band | Spans, left: float, middle: float) -> Shape:
    colour = COLOURS[layer.colour]
    if isinstance(layer, Line):
        width_px, opacity = (layers.BROAD_PX, layers.BROAD_OPACITY) if layer.broad else (2, 1)
        stroke = np.array([[left, middle], [left + 14, middle]])
        return Strokes([stroke], colour, width_px, layer.dashed, opacity)
    if isinstance(layer, Points):
        return Strokes([np.array([[left + 9, middle]])], colour, layers.DOT_PX + 1)
    outline = layers.box(left, middle - 5, left + 14, middle + 5)
    return Areas([outline], colour, 1.6 * layers.SHADE_OPACITY)


def _colour_scale(layer: Heatmap, left: float, middle: float, shapes: list[Shape]) -> float:
    low, high = (f"{value:.3g}".replace("-", "−") for value in layers.heat_range(layer))
    bar = left + text_width(low) + 6
    high = f"{high} {layer.unit}"
    shapes += [
        Text(bar - 5, middle + 4, low, "end"),
        Picture(bar, middle - 4, 90, 8, layers.heat_png(np.linspace(0, 1, 32)[None])),
        Text(bar + 95, middle + 4, high),
    ]
    return bar + 110 + text_width(high)
