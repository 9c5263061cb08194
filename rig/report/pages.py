"""What all HTML pages share: escaped templates, one style sheet, and safe writing."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from rig.report import wording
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
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(w=wording, svg=to_svg, head=Markup(HEAD))
    return environment


def asset(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def write_whole(path: Path, content: str | bytes) -> Path:
    """Replace a file in one step, so that an interruption never leaves half of it."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_bytes(
            content.encode(errors="replace") if isinstance(content, str) else content
        )
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return path
