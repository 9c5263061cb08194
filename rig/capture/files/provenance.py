"""Tells whether a file came from the twin, so that its emulated mark follows it."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from instruments.base.errors import InputError
from rig.capture.files.opening import EMULATED
from rig.capture.manifest import MANIFEST, read_manifest
from rig.capture.store import is_capture
from rig.results.storage import sha256_of

_MAX_DEPTH = 4  # of a file in its capture
_HEAD_BYTES = 2**16
_EDF_RECORDING_FIELD = slice(88, 168)
_EXPORTED_CSV = re.compile(rb"signal,time_s,value,unit,emulated\r?\n.*,1\r?\n")


def from_the_twin(path: Path) -> bool:
    """Tell whether a file or folder is a twin's capture, a part of one, or an export of one."""
    path = path.resolve()
    with contextlib.suppress(InputError, OSError):
        if is_capture(path):
            return read_manifest(path).emulated
        return path.is_file() and (_marked_export(path) or _in_emulated_capture(path))
    return False


def _in_emulated_capture(path: Path) -> bool:
    for folder in filter(is_capture, path.parents[:_MAX_DEPTH]):
        manifest = read_manifest(folder)
        names = {MANIFEST, *manifest.sha256, *(device.raw for device in manifest.devices.values())}
        listed = path.relative_to(folder).as_posix() in names
        if manifest.emulated and (listed or sha256_of(path) in manifest.sha256.values()):
            return True
    return False


def _marked_export(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(b"MDF"):  # its header's text may be written first or last
            file.seek(max(0, path.stat().st_size - _HEAD_BYTES))
            return EMULATED.encode() in head + file.read()
    if head.startswith(b"\x89HDF"):
        with contextlib.suppress(ImportError):
            import h5py

            with h5py.File(path, "r") as exported:
                return str(exported.attrs.get("emulated")) == "1"
    return b"vitalrig emulated" in head[_EDF_RECORDING_FIELD] or bool(_EXPORTED_CSV.match(head))
