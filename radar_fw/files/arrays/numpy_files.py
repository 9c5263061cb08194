"""`.npy` and `.npz` files. Sizes are checked first, and nothing is ever unpickled."""

from __future__ import annotations

import zipfile
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from instruments.base.errors import InputError
from instruments.base.reading import Head, ReadOptions, check_unpacked, damaged_as_input_error
from radar_fw.files.arrays.variables import MAX_VARIABLES, FrameFile, Variable, frames_among


def is_npy(head: Head) -> bool:
    return head.data.startswith(npy.MAGIC_PREFIX)


def is_npz(head: Head) -> bool:
    name_length = int.from_bytes(head.data[26:28], "little")
    return head.data.startswith(b"PK\x03\x04") and head.data[30:][:name_length].endswith(b".npy")


def npy_shape(path: Path) -> tuple[int, ...]:
    """The shape of a file's numeric array, once the file has proved large enough to hold it."""
    with damaged_as_input_error(path, ".npy"), path.open("rb") as file:
        shape = _numeric_shape(path, file, path.stat().st_size)
    if shape is None:
        raise InputError(f"{path}: holds text or Python objects; save an array of numbers")
    return shape


def read_npy(path: Path, options: ReadOptions) -> FrameFile:
    """Read radar frames from a `.npy` file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """

    def load() -> NDArray[Any]:
        with damaged_as_input_error(path, ".npy"), path.open("rb") as file:
            return npy.read_array(file, allow_pickle=False)

    return frames_among(
        path, {options.variable or "the array": Variable(npy_shape(path), load)}, options
    )


def read_npz(path: Path, options: ReadOptions) -> FrameFile:
    """Read radar frames from a `.npz` file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    with damaged_as_input_error(path, ".npz"), zipfile.ZipFile(path) as archive:

        def load(member: zipfile.ZipInfo) -> NDArray[Any]:
            check_unpacked(path, member.file_size)
            with archive.open(member) as file:
                return npy.read_array(file, allow_pickle=False)

        variables = {}
        for member in archive.infolist()[:MAX_VARIABLES]:
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    shape = _numeric_shape(path, file, member.file_size)
                if shape is not None:
                    variables[member.filename[:-4]] = Variable(shape, partial(load, member))
        return frames_among(path, variables, options)


def _numeric_shape(path: Path, file: IO[bytes], size: int) -> tuple[int, ...] | None:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.kind not in "biufc":
        return None
    if min(shape, default=0) < 0 or prod(shape) * dtype.itemsize > size - file.tell():
        raise InputError(
            f"{path}: its header claims an array shaped {shape}, more than it holds; "
            "the file is cut off or damaged, so copy it again"
        )
    return tuple(shape)
