"""Reads the list of requirements that a plan names, from CSV or ReqIF."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from instruments.base.errors import InputError
from instruments.base.text import read_text
from rig.results.record import Requirement, RequirementList
from rig.results.storage import sha256_of

MAX_BYTES = 50_000_000
MAX_REQUIREMENTS = 20_000
_MAX_TITLE_LENGTH = 200
_MAX_LINES_ABOVE_HEADER = 30
# Headings in lower case and without punctuation, the preferred one first.
_ID_COLUMNS = (
    *("id", "requirementid", "reqid", "identifier", "objectidentifier"),
    *("key", "issuekey", "requirement"),
)
_TITLE_COLUMNS = ("title", "summary", "name", "text", "objecttext", "description", "requirement")
_TITLE_ATTRIBUTES = ("ReqIF.Name", "ReqIF.ChapterName", "ReqIF.Text")
_OTHER_TYPES = ("heading", "document", "folder", "information")


def read_requirements(path: Path) -> RequirementList:
    """Read a list of requirements. Its content, not its name, says whether it is ReqIF or CSV.

    Raises:
        InputError: The file is damaged, too long or empty, or a CSV file repeats an id.
    """
    text = read_text(path, MAX_BYTES).lstrip()
    found = _from_reqif(path, text) if text.startswith("<") else _from_csv(path, text)
    if not found:
        raise InputError(f"{path}: lists no requirements; check that this is the file you meant")
    if len(found) > MAX_REQUIREMENTS:
        raise InputError(f"{path}: lists over {MAX_REQUIREMENTS:,} requirements; export fewer")
    return RequirementList(name=path.name, sha256=sha256_of(path), requirements=tuple(found))


def _requirement(identifier: str, title: str) -> Requirement:
    title = " ".join(title.split())
    if len(title) > _MAX_TITLE_LENGTH:
        title = title[: _MAX_TITLE_LENGTH - 1] + "…"
    return Requirement(id=identifier, title=title)


def _from_csv(path: Path, text: str) -> list[Requirement]:
    lines = io.StringIO(text).readlines()
    above, delimiter, heads = _find_header(path, lines)
    id_head = next(head for head in _ID_COLUMNS if head in heads)
    reader = csv.reader(["\n"] * above + lines[above:], delimiter=delimiter, strict=True)
    found: dict[str, Requirement] = {}
    try:
        for row in islice(reader, above + 1, None):
            if any(cell.strip() for cell in row[len(heads) :]):
                raise csv.Error("more cells than headings")
            cells = dict(zip(heads, map(str.strip, row), strict=False))
            identifier = cells.pop(id_head, "")
            if identifier in found:
                raise InputError(f"{path}:{reader.line_num}: `{identifier}` is listed twice")
            title = next(filter(None, map(cells.get, _TITLE_COLUMNS)), "")
            if identifier:  # a row without one is a heading
                found[identifier] = _requirement(identifier, title)
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: not valid CSV ({error})") from None
    return list(found.values())


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """Return the number of lines above the header, its delimiter, and its headings.

    It is the first line that names an id and a title, or else the first that names an id. A line
    above it may well begin with `ID` or `Key`, for the document's own.
    """
    candidates = []
    for above, line in enumerate(lines[:_MAX_LINES_ABOVE_HEADER]):
        delimiter = max(",;\t", key=line.count)
        cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter), [])
        heads = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
        if set(heads) & set(_ID_COLUMNS):
            candidates.append((above, delimiter, heads))
    if not candidates:
        raise InputError(f"{path}: no column is headed `id`; give the column of ids that heading")
    return max(candidates, key=lambda found: bool(set(found[2]) & set(_TITLE_COLUMNS)))


def _from_reqif(path: Path, text: str) -> list[Requirement]:
    if "<!DOCTYPE" in text:  # its entities could expand without bound
        raise InputError(f"{path}: has a DOCTYPE, which ReqIF does not use; export it again")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid ReqIF ({error}); export it again") from None
    names = {each.get("IDENTIFIER", ""): each.get("LONG-NAME", "") for each in root.iter()}
    prefixes = {  # DOORS numbers its objects, and keeps the prefix with their module
        (reference.text or "").strip(): prefix
        for module in root.iterfind(".//{*}SPECIFICATION")
        if (prefix := _attributes(module, names).get("ReqIF.Prefix"))
        for reference in module.iterfind(".//{*}SPEC-OBJECT-REF")
    }
    objects = {
        each.get("IDENTIFIER", ""): _attributes(each, names)
        for each in root.iterfind(".//{*}SPEC-OBJECT")
        if names.get(each.findtext("{*}TYPE/*", "").strip(), "").lower() not in _OTHER_TYPES
    }
    if any(values.get("ReqIF.Text") for values in objects.values()):
        objects = {key: values for key, values in objects.items() if not _is_heading(values)}
    ids = {
        key: prefixes.get(key, "") + number if (number := _foreign_id(values)) else key
        for key, values in objects.items()
    }
    counts = Counter(ids.values())
    return [
        _requirement(
            ids[key] if counts[ids[key]] == 1 else key,
            next(filter(None, map(values.get, _TITLE_ATTRIBUTES)), ""),
        )
        for key, values in objects.items()
    ]


def _foreign_id(values: dict[str, str]) -> str:
    return values.get("ReqIF.ForeignID") or values.get("ID") or values.get("UID", "")


def _is_heading(values: dict[str, str]) -> bool:
    return bool(values.get("ReqIF.ChapterName")) and not values.get("ReqIF.Text")


def _attributes(owner: Element, names: dict[str, str]) -> dict[str, str]:
    """Return the values of an object or a module as plain text, by the attribute's name."""
    found = {}
    for value in owner.iterfind("{*}VALUES/*"):
        markup = value.find("{*}THE-VALUE")
        text = value.get("THE-VALUE", "") if markup is None else "".join(markup.itertext())
        found[names.get(value.findtext("{*}DEFINITION/*", "").strip(), "")] = text.strip()
    return found
