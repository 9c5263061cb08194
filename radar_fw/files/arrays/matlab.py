"""MATLAB files: versions 4 to 7, and 7.3, which is HDF5."""

from __future__ import annotations

import itertools
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instruments.base.reading import (
    Head,
    check_size,
    check_unpacked,
    damaged_as_input_error,
    read_bytes,
)
from radar_fw.files.arrays.hdf5 import hdf5_variables
from radar_fw.files.arrays.variables import MAX_DEPTH, MAX_VARIABLES, Variable

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",  # UTF-16
}
_CELL, _STRUCT, _TEXT = 1, 2, 4
_MAX_TEXT_CHARS = 2**16
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_DESCRIPTION_BYTES = 512  # holds an array's flags, shape and name
_VERSION_4_TYPES = ("<f8", "<f4", "<i4", "<i2", "<u2", "u1")
# The type, rows, columns, whether complex, the name's length, and the name.
_VERSION_4 = re.compile(
    rb"[\0\1\n\v\x14\x1e\x28\x32\x33]\0{3}.{8}[\0\1]\0{3}.\0{3}[A-Za-z]\w*\0", re.S
)


def is_matlab(head: Head) -> bool:
    return head.data.startswith(b"MATLAB") and head.data[126:128] in (b"IM", b"MI")


def is_version_4(head: Head) -> bool:
    """It has no signature, so this goes by the header of its first array."""
    match = _VERSION_4.match(head.data)
    return match is not None and match.end() == 20 + head.data[16]


@contextmanager
def version_4_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """The arrays of a little-endian file of version 4."""
    variables: dict[str, Variable] = {}
    data, place = read_bytes(path), 0
    with damaged_as_input_error(path, "MATLAB"):
        for _ in range(MAX_VARIABLES):
            if place == len(data):
                break
            kind, rows, columns, is_complex, name_bytes = struct.unpack_from("<5I", data, place)
            name = data[place + 20 : place + 19 + name_bytes].decode("ascii", "replace")
            place += 20 + name_bytes
            check_size(path, count := rows * columns * (2 if is_complex else 1))
            flat = np.frombuffer(data, _VERSION_4_TYPES[kind // 10], count, place)
            place += flat.nbytes
            if is_complex:
                flat = flat[: count // 2] + np.complex64(1j) * flat[count // 2 :]
            load = partial(np.reshape, flat, (rows, columns), order="F")
            variables[name] = Variable((rows, columns), load, bool(is_complex), kind % 10 == 1)
    yield variables


@contextmanager
def matlab_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """A file's arrays. One inside a struct or cell is named as in `data.iq` or `runs.2`."""
    with damaged_as_input_error(path, "MATLAB"):
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
        order = "<" if header.endswith(b"IM") else ">"
        if struct.unpack_from(f"{order}H", header, 124)[0] == 0x0200:
            with hdf5_variables(path, from_matlab=True) as variables:
                yield variables
        else:
            yield dict(itertools.islice(_variables(path, order), MAX_VARIABLES))


# Version 5 is parsed here because scipy.io.loadmat can crash the process on a damaged file.
def _variables(path: Path, order: str) -> Iterator[tuple[str, Variable]]:
    elements = _elements(memoryview(read_bytes(path))[_HEADER_BYTES:], order)
    unpacked = 0
    for kind, body in itertools.islice(elements, MAX_VARIABLES):
        if kind not in (_MATRIX, _COMPRESSED) or not len(body):
            continue
        array_class, _, shape, name = _description(_inflated(kind, body, _DESCRIPTION_BYTES), order)
        if kind == _COMPRESSED and array_class in (_CELL, _STRUCT):
            size = struct.unpack(f"{order}4xI", zlib.decompressobj().decompress(body, 8))[0]
            check_unpacked(path, unpacked := unpacked + size)
            kind, body = _MATRIX, _inflated(kind, body, size)
        elif array_class in _NUMERIC_CLASSES:
            check_size(path, prod(shape))
            check_unpacked(path, unpacked := unpacked + prod(shape))
        if name:  # the workspace of MATLAB's own objects has none
            yield from _arrays(path, name, kind, body, order)


def _description(body: memoryview, order: str) -> tuple[int, bool, tuple[int, ...], str]:
    """An array's class, whether it is complex, its shape and its name."""
    parts = _elements(body, order)
    flags = struct.unpack_from(f"{order}I", next(parts)[1])[0]
    if flags & 0xFF not in (_CELL, _STRUCT, _TEXT, *_NUMERIC_CLASSES):
        return flags & 0xFF, False, (), ""
    shape = tuple(np.frombuffer(next(parts)[1], f"{order}u4").tolist())
    name = bytes(next(parts)[1]).decode("ascii", "replace")
    return flags & 0xFF, bool(flags & _COMPLEX_FLAG), shape, name


def _arrays(
    path: Path, name: str, kind: int, body: memoryview, order: str
) -> Iterator[tuple[str, Variable]]:
    """The array itself, or the arrays inside it."""
    if not len(body) or name.count(".") > MAX_DEPTH:
        return
    start = _inflated(kind, body, _DESCRIPTION_BYTES)
    array_class, is_complex, shape, _ = _description(start, order)
    if array_class in _NUMERIC_CLASSES:
        load = partial(_load, kind, body, order, shape, is_complex)
        yield name, Variable(shape, load, is_complex)
    elif array_class == _TEXT and "." not in name and prod(shape) <= _MAX_TEXT_CHARS:
        yield name, Variable(shape, partial(_load, kind, body, order, shape, False), is_text=True)
    elif array_class in (_CELL, _STRUCT):
        parts = itertools.islice(_elements(body, order), 3, None)
        fields = [""]
        if array_class == _STRUCT:
            width, text = struct.unpack_from(f"{order}I", next(parts)[1])[0], bytes(next(parts)[1])
            texts = (text[at : at + width].partition(b"\0")[0] for at in range(0, len(text), width))
            fields = [f".{field.decode('ascii', 'replace')}" for field in texts]
        count = min(prod(shape), MAX_VARIABLES)
        numbers = [f".{number}" for number in range(1, count + 1)] if count > 1 else [""]
        members = (f"{name}{number}{field}" for number in numbers for field in fields)
        for member, (_, inner) in zip(members, parts, strict=False):
            yield from _arrays(
                path, member if member != name else f"{name}.1", _MATRIX, inner, order
            )


def _load(
    kind: int, body: memoryview, order: str, shape: tuple[int, ...], is_complex: bool
) -> NDArray[Any]:
    limit = _DESCRIPTION_BYTES + 8 * prod(shape) * (1 + is_complex)
    parts = _elements(_inflated(kind, body, limit), order)
    for _ in ("flags", "shape", "name"):
        next(parts)

    def next_array() -> NDArray[Any]:
        data_type, data = next(parts)
        if data_type == _UTF8:
            codes = bytes(data).decode(errors="replace").encode("utf-32-le")
            return np.frombuffer(codes, "<u4").reshape(shape, order="F")
        return np.frombuffer(data, order + _TYPES[data_type]).reshape(shape, order="F")

    return next_array() + np.complex64(1j) * next_array() if is_complex else next_array()


def _inflated(kind: int, body: memoryview, limit: int) -> memoryview:
    """An array's parts, or at least their first `limit` bytes."""
    if kind == _MATRIX:
        return body
    return memoryview(zlib.decompressobj().decompress(body, limit + 8))[8:]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    place = 0
    while place + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if kind >> 16:  # up to four bytes are kept inside the tag
            yield kind & 0xFFFF, data[place + 4 : place + 4 + (kind >> 16)]
            place += 8
            continue
        if size > len(data) - place - 8:
            raise ValueError(f"it is cut off, or an array claims {size:,} bytes that it lacks")
        yield kind, data[place + 8 : place + 8 + size]
        place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
