"""MATLAB files: version 5 to 7, and 7.3, which is HDF5."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instruments.base.reading import (
    Head,
    ReadOptions,
    check_unpacked,
    damaged_as_input_error,
    import_extra,
    read_bytes,
)
from radar_fw.files.arrays.variables import MAX_VARIABLES, FrameFile, Variable, frames_among

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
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
}
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_DESCRIPTION_BYTES = 512  # holds an array's flags, shape and name


def is_matlab(head: Head) -> bool:
    return head.data.startswith(b"MATLAB") and head.data[126:128] in (b"IM", b"MI")


def read_matlab(path: Path, options: ReadOptions) -> FrameFile:
    """Read radar frames from a MATLAB file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    with damaged_as_input_error(path, "MATLAB"):
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
        order = "<" if header.endswith(b"IM") else ">"
        if struct.unpack_from(f"{order}H", header, 124)[0] == 0x0200:
            return _read_hdf5(path, options)
        return frames_among(path, _variables(path, order), options)


# Version 5 is parsed here because scipy.io.loadmat can crash the process on a damaged file.
def _variables(path: Path, order: str) -> dict[str, Variable]:
    variables = {}
    elements = _elements(memoryview(read_bytes(path))[_HEADER_BYTES:], order)
    for _, (kind, body) in zip(range(MAX_VARIABLES), elements, strict=False):
        if kind not in (_MATRIX, _COMPRESSED) or not len(body):
            continue
        parts = _elements(_inflated(kind, body, _DESCRIPTION_BYTES), order)
        flags = struct.unpack_from(f"{order}I", next(parts)[1])[0]
        if flags & 0xFF in _NUMERIC_CLASSES:
            shape = tuple(np.frombuffer(next(parts)[1], f"{order}u4").tolist())
            name = bytes(next(parts)[1]).decode("ascii", "replace")
            load = partial(_load, path, kind, body, order, shape, bool(flags & _COMPLEX_FLAG))
            variables[name] = Variable(shape, load)
    variables.pop("", None)  # the workspace of MATLAB's own objects
    return variables


def _load(
    path: Path, kind: int, body: memoryview, order: str, shape: tuple[int, ...], is_complex: bool
) -> NDArray[Any]:
    check_unpacked(path, prod(shape))
    limit = _DESCRIPTION_BYTES + 8 * prod(shape) * (1 + is_complex)
    parts = _elements(_inflated(kind, body, limit), order)
    for _ in ("flags", "shape", "name"):
        next(parts)

    def next_array() -> NDArray[Any]:
        data_type, data = next(parts)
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


def _read_hdf5(path: Path, options: ReadOptions) -> FrameFile:
    h5py = import_extra("h5py", "files", path)

    def load(dataset: Any) -> NDArray[Any]:
        check_unpacked(path, dataset.nbytes)
        values = np.asarray(dataset[()]).T  # MATLAB stores columns first
        return values["real"] + np.complex64(1j) * values["imag"] if values.dtype.names else values

    with h5py.File(path, "r") as file:
        variables = {}
        for name in list(file)[:MAX_VARIABLES]:
            # Links and external storage would read other files.
            item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
                continue
            numeric = item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")
            if numeric and item.attrs.get("MATLAB_class") not in (b"char", "char"):
                variables[name] = Variable(item.shape[::-1], partial(load, item))
        return frames_among(path, variables, options)
