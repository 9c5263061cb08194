"""What all HTML pages share: escaped templates and one style sheet."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from rig.report import previous, wording
from rig.report.drawing.svg import to_svg

_TEMPLATES = Path(__file__).with_name("templates")
# The pages hold all that they need, so the browser is told to fetch nothing.
HEAD = (
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">"
    '<link rel="icon" href="data:,">'
)


@cache
def templates() -> Environment:
    """Return the Jinja environment of all pages, which escapes text by default."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(w=wording, previous=previous, svg=to_svg, head=Markup(HEAD))
    return environment


def asset(name: str) -> str:
    """Read a style sheet or script from the templates' folder."""
    return (_TEMPLATES / name).read_text(encoding="utf-8")
