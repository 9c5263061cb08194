"""TI's meta images: the files that the ROM bootloader writes to flash."""

from __future__ import annotations

import hashlib
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path

from instruments.base.errors import InputError
from instruments.base.text import read_head

MAX_BYTES = 2**20

_HEAD = struct.Struct("<4sII8xI")  # MSTR, core images, device id, size
_ENTRY = struct.Struct("<4xII8xI8x")  # core, offset, size
_CORES = {0x35510000: "MSS", 0xB5510000: "radar", 0xD5510000: "DSP", 0xCF910000: "config"}


@dataclass(frozen=True)
class Image:
    data: bytes
    cores: tuple[str, ...]

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


@dataclass(frozen=True)
class Flashed:
    """The image that was written, and the version that the radar reported afterwards."""

    sha256: str
    version: str


def read_image(path: Path) -> Image:
    """Read and check a TI firmware image."""
    try:
        return parse_image(read_head(path, MAX_BYTES))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def parse_image(data: bytes) -> Image:
    """Raises `ValueError` with what is wrong. The header's own CRCs are of an unknown kind."""
    if len(data) < _HEAD.size or not data.startswith(b"MSTR"):
        raise ValueError("not a meta image, which begins with MSTR; give the build's final .bin")
    if len(data) >= MAX_BYTES:
        raise ValueError(f"the bootloader takes only images under {MAX_BYTES:,} bytes")
    _, count, _, size = _HEAD.unpack_from(data)
    if size == len(data):
        raise ValueError("lacks its final CRC, as an image for RAM does; give the one for flash")
    if size + 4 != len(data):
        raise ValueError(
            f"has {len(data):,} bytes, but its header says {size + 4:,}; copy it again"
        )
    if zlib.crc32(data[:size]) != int.from_bytes(data[size:], "little"):
        raise ValueError("its CRC does not match, so it is damaged; copy or build it again")
    table_end = _HEAD.size + count * _ENTRY.size
    if not count or data[table_end + 4 : table_end + 8] != b"MEND":
        raise ValueError("its table of core images does not end with MEND; build it again")
    cores = []
    for core, offset, length in _ENTRY.iter_unpack(data[_HEAD.size : table_end]):
        if not table_end < offset <= size - length:
            raise ValueError(f"its core image {core:#x} lies outside the file; build it again")
        cores.append(_CORES.get(core, f"{core:#x}"))
    return Image(data, tuple(cores))
