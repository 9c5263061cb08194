"""Turns each kind of layer into shapes."""

from __future__ import annotations

import io

import numpy as np
from PIL import Image

from dsp.signals import FloatArray
from rig.report.drawing.axis import Axis
from rig.report.drawing.shapes import COLOURS, Areas, Picture, Shape, Strokes, Text
from rig.report.figure import Band, Heatmap, Layer, Level, Line, Points, Spans

SHADE_OPACITY = 0.16
DOT_PX = 5.0
BROAD_PX, BROAD_OPACITY = 4.5, 0.4
_COLUMN_PX = 1.5
_HEAT_LEVELS = 32  # few enough to compress well
_HEAT_CELLS = (200, 64)
_HEAT_STOPS = np.array(
    [(16, 24, 58), (38, 76, 140), (24, 142, 150), (124, 200, 100), (252, 236, 96)]
)


def shapes_of(layer: Layer, x: Axis, y: Axis) -> list[Shape]:
    """Turn one layer into shapes in pixels on the given axes."""
    if isinstance(layer, Heatmap):
        return [_heatmap(layer, x, y)]
    colour = COLOURS[layer.colour]
    match layer:
        case Line():
            points = np.column_stack([x.place(layer.x), y.place(layer.y)])
            dense = len(points) > abs(x.end_px - x.start_px)
            curves = [_decimated(run) for run in _runs(points)]
            if layer.broad:
                return [Strokes(curves, colour, BROAD_PX, opacity=BROAD_OPACITY)]
            return [Strokes(curves, colour, 1.0 if dense else 1.5, layer.dashed)]
        case Points():
            points = np.column_stack([x.place(layer.x), y.place(layer.y)])
            points = np.unique(np.round(2 * points[np.isfinite(points).all(axis=1)]) / 2, axis=0)
            size_px = DOT_PX if len(points) < 200 else 3.0
            return [Strokes(list(points[:, None]), colour, size_px, opacity=0.85)]
        case Band():
            edges = np.column_stack([x.place(layer.x), y.place(layer.low), y.place(layer.high)])
            outlines = [
                np.vstack([_decimated(run[:, :2]), _decimated(run[:, ::2])[::-1]])
                for run in _runs(edges)
            ]
            return [Areas(outlines, colour, SHADE_OPACITY)]
        case Level():
            level_px = float(y.place(layer.y)[0])
            if not np.isfinite(level_px):
                return []
            line = np.array([[x.start_px, level_px], [x.end_px, level_px]])
            label = Text(x.end_px - 3, level_px - 4, layer.label, "end", colour)
            return [Strokes([line], colour, 1.0, dashed=True), label]
        case Spans():
            return [_spans(layer, x, y)]


def box(left: float, top: float, right: float, bottom: float) -> FloatArray:
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]])


def heat_range(layer: Heatmap) -> tuple[float, float]:
    """The values at the two ends of the colour scale."""
    values = np.asarray(layer.values, dtype=np.float64)
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [5, 100]) if len(finite) else (0.0, 1.0)
    return float(low), float(high if high > low else low + 1)


def heat_png(shares: FloatArray) -> bytes:
    """Rows of values from 0 to 1 as a picture, with NaN in white."""
    levels = np.round(np.clip(shares, 0, 1) * (_HEAT_LEVELS - 1))
    image = Image.fromarray(np.nan_to_num(levels, nan=_HEAT_LEVELS).astype(np.uint8))
    at, stops = np.linspace(0, 1, _HEAT_LEVELS), np.linspace(0, 1, len(_HEAT_STOPS))
    palette = np.column_stack([np.interp(at, stops, channel) for channel in _HEAT_STOPS.T])
    image.putpalette(palette.astype(np.uint8).tobytes() + b"\xff\xff\xff")
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()


def _heatmap(layer: Heatmap, x: Axis, y: Axis) -> Picture:
    values = np.asarray(layer.values, dtype=np.float64)
    for dimension, max_cells in enumerate(_HEAT_CELLS):
        count = values.shape[dimension]
        starts = np.linspace(0, count, min(count, max_cells), endpoint=False).astype(int)
        values = np.fmax.reduceat(values, starts, axis=dimension)
    low, high = heat_range(layer)
    (left, right), (bottom, top) = x.place(layer.extent[:2]), y.place(layer.extent[2:])
    png = heat_png((values.T[::-1] - low) / (high - low))
    return Picture(left, top, right - left, bottom - top, png)


def _spans(layer: Spans, x: Axis, y: Axis) -> Areas:
    spans = np.asarray(layer.spans, dtype=np.float64).reshape(-1, 2)
    spans = spans[(spans[:, 1] >= x.low) & (spans[:, 0] <= x.high)]
    top, bottom, opacity = y.end_px, y.start_px, SHADE_OPACITY
    if layer.row is not None:
        (top, bottom), opacity = y.place([layer.row - 0.3, layer.row + 0.3]), 0.85
    outlines = [box(left, top, max(right, left + 2), bottom) for left, right in x.place(spans)]
    return Areas(outlines, COLOURS[layer.colour], opacity)


def _runs(points: FloatArray) -> list[FloatArray]:
    """The stretches between gaps."""
    present = np.isfinite(points).all(axis=1)
    edges = np.flatnonzero(np.diff(np.r_[False, present, False]))
    return [points[first:stop] for first, stop in edges.reshape(-1, 2)]


def _decimated(points: FloatArray) -> FloatArray:
    """Keep the highest and lowest point of each narrow column."""
    columns = np.floor(points[:, 0] / _COLUMN_PX)
    if len(points) <= 2 * (np.ptp(columns) + 1):
        return points
    order = np.lexsort((points[:, 1], columns))
    firsts = np.flatnonzero(np.diff(columns[order], prepend=-np.inf))
    lasts = np.r_[firsts[1:], len(order)] - 1
    return points[np.union1d(order[firsts], order[lasts])]
