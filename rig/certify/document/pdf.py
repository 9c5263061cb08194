"""Renders a document as a PDF on A4."""

from __future__ import annotations

import io
from functools import partial
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.colors import HexColor, white
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm

from rig.certify.document.blocks import Block, Document, Figures, Heading, Mark, Prose, TableBlock
from rig.certify.document.fonts import BOLD, REGULAR, drawable, load_fonts
from rig.certify.document.pdf_figure import PdfFigure
from rig.report.drawing.layout import WIDTH_PX
from rig.report.drawing.shapes import COLOURS, GRID, LABEL
from rig.report.wording import VERDICT_WORDS

_MARGIN = 18 * mm
_WIDTH = A4[0] - 2 * _MARGIN
_TONES = {"pass": "#0b7a55", "fail": "#c02626", "invalid": "#96590a", "not_run": LABEL}
_EMULATED = "EMULATED: run on the twin, and no evidence of real hardware"


def _style(
    size: float, font: str = REGULAR, colour: str = COLOURS["reference"], **more: Any
) -> Any:
    return ParagraphStyle(
        "", fontName=font, fontSize=size, leading=1.35 * size, textColor=colour, **more
    )


_STYLES = {
    "title": _style(17, BOLD),
    "verdict": _style(17, BOLD, white, alignment=1),
    "h2": _style(11, BOLD, spaceBefore=13, spaceAfter=4),
    "h3": _style(9, BOLD, spaceBefore=10, spaceAfter=2),
    "body": _style(8.2, spaceBefore=3, spaceAfter=3),
    "item": _style(8.2, spaceBefore=3, leftIndent=10, bulletFontName=REGULAR, bulletFontSize=8.2),
    "small": _style(7, colour=LABEL, spaceBefore=2, spaceAfter=3),
    "cell": _style(7.4),
    "label": _style(7.4, colour=LABEL),
}
_CELLS = [
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    *((f"{side}PADDING", (0, 0), (-1, -1), 2.5) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")),
]


def to_pdf(document: Document) -> bytes:
    load_fonts()
    _, pages = _build(
        document, pages=0
    )  # each page states the total, known only once all are laid out
    return _build(document, pages)[0]


def _build(document: Document, pages: int) -> tuple[bytes, int]:
    file = io.BytesIO()
    frame = platypus.Frame(_MARGIN, _MARGIN, _WIDTH, A4[1] - 2 * _MARGIN, 0, 0, 0, 0)
    page = platypus.PageTemplate(frames=[frame], onPageEnd=partial(_decorate, document, pages))
    template = platypus.BaseDocTemplate(
        file,
        pagesize=A4,
        pageTemplates=[page],
        title=f"{document.title} {document.id}",
        author="",
        subject=_EMULATED if document.emulated else "",
        creator="vitalrig",
        initialFontName=REGULAR,
    )
    template.build([_banner(document), *(f for b in document.blocks for f in _flowables(b))])
    return file.getvalue(), template.page


def _decorate(document: Document, pages: int, canvas: Any, template: Any) -> None:
    canvas.saveState()
    canvas.setFont(REGULAR, 7)
    canvas.setFillColor(HexColor(LABEL))
    canvas.drawString(_MARGIN, 10 * mm, drawable(f"Certificate {document.id}"))
    canvas.drawRightString(A4[0] - _MARGIN, 10 * mm, f"Page {template.page} of {pages}")
    if document.emulated:
        canvas.setFillColor(HexColor(_TONES["fail"]))
        canvas.setFont(BOLD, 8)
        canvas.drawCentredString(A4[0] / 2, A4[1] - 11 * mm, _EMULATED)
        canvas.translate(A4[0] / 2, A4[1] / 2)
        canvas.rotate(35)
        canvas.setFillAlpha(0.08)
        canvas.setFont(BOLD, 84)
        canvas.drawCentredString(0, -30, "EMULATED")
    canvas.restoreState()


def _text(text: str, style: str) -> Any:
    markup = escape(drawable(text)).replace("\n", "<br/>")
    return platypus.Paragraph(markup, _STYLES[style], "•" if style == "item" else None)


def _banner(document: Document) -> Any:
    name = [_text(document.title, "title"), _text(document.summary, "body")]
    verdict = _text(VERDICT_WORDS[document.verdict].upper(), "verdict")
    style = [
        ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
        ("LEFTPADDING", (0, 0), (0, 0), 0),
        ("BACKGROUND", (1, 0), (1, 0), HexColor(_TONES[document.verdict])),
    ]
    return platypus.Table(
        [[name, verdict]], [0.8 * _WIDTH, 0.2 * _WIDTH], style=style, spaceAfter=6
    )


def _flowables(block: Block) -> list[Any]:
    match block:
        case Heading():  # with room for what it heads
            room = platypus.CondPageBreak((32 if block.level == 2 else 42) * mm)
            return [room, _text(block.text, f"h{block.level}")]
        case Prose():
            return [_text(block.text, block.style)]
        case TableBlock():
            return [_table(block)]
        case Figures():
            spans_px = [WIDTH_PX[f.width] + 8 for f in block.figures]
            scale = _WIDTH / max(sum(spans_px), WIDTH_PX["half"] + WIDTH_PX["third"])
            cells = [
                [_text(f.title, "cell"), PdfFigure(f, scale), _text(f.caption, "small")]
                for f in block.figures
            ]
            widths = [span_px * scale for span_px in spans_px]
            return [platypus.Table([cells], widths, style=_CELLS, hAlign="LEFT", spaceBefore=4)]


def _table(table: TableBlock) -> Any:
    rows = [[_text(head, "label") for head in table.heads]] if table.heads else []
    first = "cell" if table.heads else "label"
    rows += [[_cell(row[0], first), *(_cell(c, "cell") for c in row[1:])] for row in table.rows]
    return platypus.Table(
        rows,
        [share * _WIDTH / 100 for share in table.widths_pct],
        style=[*_CELLS, ("LINEBELOW", (0, 0), (-1, -1), 0.5, HexColor(GRID))],
        repeatRows=int(bool(table.heads)),
        splitInRow=1,
    )


def _cell(content: str | Mark, style: str) -> Any:
    if isinstance(content, str):
        return _text(content, style)
    word = f'<font color="{_TONES[content.verdict]}"><b>{VERDICT_WORDS[content.verdict]}</b></font>'
    return platypus.Paragraph(word + (", marginal" if content.marginal else ""), _STYLES["cell"])
