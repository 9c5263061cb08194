"""The one place where a user's text file becomes a string."""

import codecs
import io
import re
from pathlib import Path
from typing import TextIO

from instruments.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 2**16
_CONTROLS = frozenset(map(chr, range(32))) - frozenset("\t\n\r\f\x1a\x1b")
_CONTROL_BYTE = re.compile(b"[%s]" % "".join(_CONTROLS - {"\0"}).encode())
_LEGACY = "vitalrig-legacy"
_UNDECODED = re.compile("[\udc80-\udcff]")


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are Windows-1252. Digits and keys are the same in any code page."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_legacy)


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _wrap(file: io.BufferedReader | io.BytesIO, head: bytes) -> TextIO:
    encoding = _encoding(head)
    errors = _LEGACY if encoding.startswith("utf-8") else "replace"
    return io.TextIOWrapper(file, encoding=encoding, errors=errors)


def decode_text(data: bytes) -> str | None:
    """The text in these bytes, with LF line ends; None if they are not text."""
    head = data[:_HEAD_BYTES]
    if _encoding(head) == "utf-8" and _CONTROL_BYTE.search(head):
        return None  # at once, since each byte that is not UTF-8 is slow to decode
    text = _wrap(io.BytesIO(data), head).read()
    # A logger that loses power leaves zeros after its last line.
    text = text.rstrip("\0\x1a")
    if not text:
        return None if data.strip(codecs.BOM_UTF8 + b"\xff\xfe") else text
    if text.count("\0") <= len(text) // 200:  # fixed-width fields leave a few
        text = text.replace("\0", "")
    return text if _CONTROLS.isdisjoint(text[:_HEAD_BYTES]) else None


def read_head(path: Path, size: int = _HEAD_BYTES) -> bytes:
    """The first bytes of a file."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not an ordinary file; name a file on disk")
    try:
        with path.open("rb") as file:
            return file.read(min(size, max(path.stat().st_size, _HEAD_BYTES)))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def open_text(path: Path) -> TextIO:
    """Open a file of any size and usual encoding, with its line ends turned into LF."""
    head = read_head(path)
    return _wrap(path.open("rb"), head)


def read_text(path: Path, max_bytes: int = 2**20) -> str:
    """Read a file in any usual encoding, with its line ends turned into LF."""
    data = read_head(path, max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes for such a file")
    text = decode_text(data)
    if text is None:
        raise InputError(f"{path}: not a text file; check that this is the file you meant")
    return text


def check_code_page(path: Path, max_bytes: int = 2**20) -> None:
    """For YAML whose words are printed: refuse a legacy code page that is not the Western one.

    Western words seldom hold three accented letters in a row. Comments may hold anything.
    """
    data = read_head(path, max_bytes)
    if not _encoding(data).startswith("utf-8"):
        return
    for number, line in enumerate(data.splitlines(), start=1):
        text = line.decode("utf-8", "surrogateescape").partition("#")[0]
        if any(_UNDECODED.search(word) for word in re.findall(r"[^\0-\x7f]{3,}", text)):
            raise InputError(
                f"{path}:{number}: the text is in a code page that cannot be told from the file; "
                "save it as UTF-8"
            )
