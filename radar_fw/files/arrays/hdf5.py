"""The numeric arrays of an HDF5 file, at any depth."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instruments.base.reading import Head, check_unpacked, damaged_as_input_error, import_extra
from radar_fw.files.arrays.variables import MAX_DEPTH, MAX_VARIABLES, Variable

_MAGIC = b"\x89HDF\r\n\x1a\n"
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


def is_hdf5(head: Head) -> bool:
    return head.data.startswith(_MAGIC)


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    """Open a file with h5py, whose errors become messages."""
    h5py = import_extra("h5py", "files", path)
    with damaged_as_input_error(path, "HDF5"), h5py.File(path, "r") as file:
        yield file


@contextmanager
def hdf5_variables(path: Path, from_matlab: bool = False) -> Iterator[dict[str, Variable]]:
    """A file's arrays and numeric attributes, named with a dot after each group.

    Args:
        path: The file. It stays open while the variables are in use.
        from_matlab: MATLAB wrote it, so the axes of each array are in reverse order.
    """
    with open_hdf5(path) as file:
        variables: dict[str, Variable] = {}
        for name, item in itertools.islice(_walk(path, file, "", set()), MAX_VARIABLES):
            if not from_matlab:
                variables |= _attributes(name, item)
            is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
            if _is_numeric(item) and not is_text and not item.attrs.get("MATLAB_empty"):
                shape = item.shape[::-1] if from_matlab else item.shape
                is_complex = item.dtype.kind == "c" or bool(item.dtype.names)
                load = partial(load_dataset, path, item, from_matlab)
                variables[name] = Variable(shape, load, is_complex)
        yield variables


def member(path: Path, group: Any, name: str) -> Any:
    """What a group holds under a path of names; None unless it lies in this file."""
    h5py = import_extra("h5py", "files", path)
    for part in name.split("/"):
        # Other links, and external storage, would read other files.
        link = group.get(part, getlink=True) if isinstance(group, h5py.Group) else None
        if not isinstance(link, h5py.HardLink):
            return None
        group = group[part]
    is_elsewhere = isinstance(group, h5py.Dataset) and (group.external or group.is_virtual)
    return None if is_elsewhere else group


def load_dataset(path: Path, dataset: Any, transposed: bool = False) -> NDArray[Any]:
    """A dataset's values, with a pair of real and imaginary fields as complex numbers."""
    check_unpacked(path, dataset.nbytes)
    values = np.asarray(dataset[()]).T if transposed else np.asarray(dataset[()])
    if fields := values.dtype.names:
        return np.asarray(values[fields[0]] + np.complex64(1j) * values[fields[1]])
    return values


def _walk(path: Path, item: Any, name: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    yield name, item
    if not hasattr(item, "keys") or item.id in seen or name.count(".") >= MAX_DEPTH:
        return
    seen.add(item.id)
    for key in itertools.islice(item, MAX_VARIABLES):
        if not key.startswith("#") and (child := member(path, item, key)) is not None:
            yield from _walk(path, child, f"{name}.{key}".lstrip("."), seen)


def _is_numeric(item: Any) -> bool:
    if getattr(item, "shape", None) is None:
        return False
    return item.dtype.kind in "biufc" or item.dtype.names in _COMPLEX_FIELDS


def _attributes(name: str, item: Any) -> dict[str, Variable]:
    found = {}
    for key in itertools.islice(item.attrs, MAX_VARIABLES):
        about = item.attrs.get_id(key)
        if about.dtype.kind in "biuf" and about.shape in ((), (1,)):
            load = partial(np.asarray, item.attrs[key])
            found[f"{name}.{key}".lstrip(".")] = Variable((), load)
    return found
