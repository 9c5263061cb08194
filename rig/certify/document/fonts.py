"""The PDF's typeface: DejaVu Sans, which matplotlib ships and which covers most alphabets."""

from functools import cache
from importlib.metadata import distribution

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"


@cache
def load_fonts() -> frozenset[int]:
    """Register both weights, and return the characters that both can draw."""
    folder = distribution("matplotlib").locate_file("matplotlib/mpl-data/fonts/ttf")
    fonts = [TTFont(name, f"{folder}/{name}.ttf") for name in (REGULAR, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(REGULAR, normal=REGULAR, bold=BOLD)
    return frozenset.intersection(*(frozenset(font.face.charToGlyph) for font in fonts))


def drawable(text: str) -> str:
    """Replace each character that the font lacks by its code, as a blank would hide it."""
    known = load_fonts()
    return "".join(
        c if c == "\n" or (ord(c) in known and c.isprintable()) else f"[U+{ord(c):04X}]"
        for c in text.expandtabs(1)
    )
