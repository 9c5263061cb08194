"""`.npy` and `.npz` files. Sizes are checked first, and nothing is ever unpickled."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from instruments.base.errors import InputError
from instruments.base.reading import Head, check_unpacked, damaged_as_input_error
from radar_fw.files.arrays.variables import MAX_VARIABLES, Variable


def is_npy(head: Head) -> bool:
    return head.data.startswith(npy.MAGIC_PREFIX)


def is_npz(head: Head) -> bool:
    name_length = int.from_bytes(head.data[26:28], "little")
    return head.data.startswith(b"PK\x03\x04") and head.data[30:][:name_length].endswith(b".npy")


def npy_shape(path: Path) -> tuple[int, ...]:
    """The shape of a file's numeric array, once the file has proved large enough to hold it."""
    return _described(path)[0]


def _described(path: Path) -> tuple[tuple[int, ...], bool]:
    with damaged_as_input_error(path, ".npy"), path.open("rb") as file:
        shape = _numeric_shape(path, file, path.stat().st_size)
    if shape is None:
        raise InputError(f"{path}: holds text or Python objects; save an array of numbers")
    return shape


@contextmanager
def npy_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """A `.npy` file's one array."""

    def load() -> NDArray[Any]:
        with damaged_as_input_error(path, ".npy"), path.open("rb") as file:
            return npy.read_array(file, allow_pickle=False)

    shape, is_complex = _described(path)
    yield {"the array": Variable(shape, load, is_complex)}


@contextmanager
def npz_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """The numeric arrays of a `.npz` file, which stays open while they are in use."""
    with damaged_as_input_error(path, ".npz"), zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist()[:MAX_VARIABLES] if m.filename.endswith(".npy")]

        def load(member: zipfile.ZipInfo) -> NDArray[Any]:
            with archive.open(member) as file:
                return npy.read_array(file, allow_pickle=False)

        variables = {}
        for member in members:
            with archive.open(member) as file:
                found = _numeric_shape(path, file, member.file_size)
            if found is not None:
                variables[member.filename[:-4]] = Variable(
                    found[0], partial(load, member), found[1]
                )
        check_unpacked(path, sum(member.file_size for member in members))
        yield variables


def _numeric_shape(path: Path, file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool] | None:
    """An array's shape, and whether it is complex; None unless it holds numbers."""
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.kind not in "biufc":
        return None
    if min(shape, default=0) < 0 or prod(shape) * dtype.itemsize > size - file.tell():
        raise InputError(
            f"{path}: its header claims an array shaped {shape}, more than it holds; "
            "the file is cut off or damaged, so copy it again"
        )
    return tuple(shape), dtype.kind == "c"
