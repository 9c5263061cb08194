"""Draws a figure as compact inline SVG."""

from __future__ import annotations

from base64 import b64encode

import numpy as np
from markupsafe import Markup, escape

from dsp.signals import FloatArray
from rig.report.drawing.layout import lay_out
from rig.report.drawing.shapes import FONT_PX, LABEL, Areas, Picture, Shape, Strokes, Text
from rig.report.figure import Figure

_UNITS_PER_PX = 4  # coordinates are whole numbers of these


def to_svg(figure: Figure) -> Markup:
    """Render a figure as an `<svg>` element, with its text escaped."""
    drawing = lay_out(figure)
    return Markup(
        f'<svg viewBox="0 0 {_units(drawing.width)} {_units(drawing.height)}" role="img" '
        f'aria-label="{escape(figure.title)}" font-size="{_units(FONT_PX)}" fill="{LABEL}" '
        'stroke-linecap="round" stroke-linejoin="round">'
        f"{''.join(map(_element, drawing.shapes))}</svg>"
    )


def _units(pixels: float) -> int:
    return round(pixels * _UNITS_PER_PX)


def _path(curves: list[FloatArray]) -> str:
    parts = []
    for curve in curves:
        points = np.round(curve * _UNITS_PER_PX).astype(np.int64)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())) or "0 0"
        parts.append(f"M{points[0, 0]} {points[0, 1]}l{steps}")
    return "".join(parts).replace(" -", "-")


def _element(shape: Shape) -> str:
    match shape:
        case Strokes():
            dashes = f' stroke-dasharray="{_units(4)}"' if shape.dashed else ""
            return (
                f'<path fill="none" stroke="{shape.colour}" stroke-width="{_units(shape.width)}" '
                f'opacity="{shape.opacity:g}"{dashes} d="{_path(shape.curves)}"/>'
            )
        case Areas():
            paint = f'fill="{shape.colour}" opacity="{shape.opacity:g}"'
            return f'<path {paint} d="{_path(shape.outlines)}"/>'
        case Text():
            x, y = _units(shape.x), _units(shape.y)
            place = f'x="{x}" y="{y}"'
            if not shape.upright:
                place += f' transform="rotate(-90 {x} {y})"'
            if shape.colour != LABEL:
                place += f' fill="{shape.colour}" class="halo"'
            return f'<text {place} text-anchor="{shape.anchor}">{escape(shape.text)}</text>'
        case Picture():
            return (
                f'<image x="{_units(shape.x)}" y="{_units(shape.y)}" width="{_units(shape.width)}" '
                f'height="{_units(shape.height)}" preserveAspectRatio="none" '
                f'href="data:image/png;base64,{b64encode(shape.png).decode()}"/>'
            )
