"""Draws a figure into a PDF as vectors. A certificate holds no heat maps."""

from __future__ import annotations

from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.platypus import Flowable

from dsp.signals import FloatArray
from rig.certify.document.fonts import REGULAR, drawable
from rig.report.drawing.layout import lay_out
from rig.report.drawing.shapes import FONT_PX, Areas, Shape, Strokes, Text
from rig.report.figure import Figure


class PdfFigure(Flowable):  # type: ignore[misc]  # reportlab has no types
    def __init__(self, figure: Figure, points_per_px: float) -> None:
        super().__init__()
        self._drawing, self._scale = lay_out(figure), points_per_px
        self.width = self._drawing.width * points_per_px
        self.height = self._drawing.height * points_per_px

    def draw(self) -> None:
        canvas = self.canv
        canvas.transform(self._scale, 0, 0, -self._scale, 0, self.height)  # y grows downwards
        canvas.setLineCap(1)
        canvas.setLineJoin(1)
        for shape in self._drawing.shapes:
            canvas.saveState()
            _draw(canvas, shape)
            canvas.restoreState()


def _draw(canvas: Any, shape: Shape) -> None:
    match shape:
        case Strokes() if shape.curves:
            canvas.setStrokeColor(HexColor(shape.colour), shape.opacity)
            canvas.setLineWidth(shape.width)
            canvas.setDash([4, 4] if shape.dashed else [])
            canvas.drawPath(_path(canvas, shape.curves))
        case Areas() if shape.outlines:
            canvas.setFillColor(HexColor(shape.colour), shape.opacity)
            canvas.drawPath(_path(canvas, shape.outlines), stroke=0, fill=1, fillMode=1)
        case Text():
            canvas.transform(1, 0, 0, -1, shape.x, shape.y)
            canvas.rotate(0 if shape.upright else 90)
            canvas.setFont(REGULAR, 0.92 * FONT_PX)  # DejaVu runs wide
            canvas.setFillColor(HexColor(shape.colour))
            write = {
                "start": canvas.drawString,
                "middle": canvas.drawCentredString,
                "end": canvas.drawRightString,
            }
            write[shape.anchor](0, 0, drawable(shape.text))


def _path(canvas: Any, curves: list[FloatArray]) -> Any:
    path = canvas.beginPath()
    for curve in curves:
        (x, y), *rest = curve.tolist()
        path.moveTo(x, y)
        for point in rest or [(x + 0.01, y)]:  # some viewers skip a line of no length
            path.lineTo(*point)
    return path
