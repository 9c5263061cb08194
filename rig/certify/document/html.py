"""Renders a document as one self-contained page, ready to print."""

from rig.certify.document.blocks import Document
from rig.report.pages import asset, templates


def to_html(document: Document) -> bytes:
    page = (
        templates()
        .get_template("certificate.html")
        .render(
            document=document,
            style=asset("base.css") + asset("certificate.css"),
            kind=lambda part: type(part).__name__,
            css_id="".join(f"\\{ord(character):06x}" for character in document.id),
        )
    )
    return page.encode(errors="replace")
