"""Writes a recording's aligned signals for other tools."""

from __future__ import annotations

from pathlib import Path

from dsp.signals import Recording
from instruments.base.errors import InputError
from rig.atomic import replacing
from rig.capture.files.export.edf import write_edf
from rig.capture.files.export.writers import write_csv, write_hdf5, write_mdf

_WRITERS = {
    ".csv": write_csv,
    ".edf": write_edf,
    ".h5": write_hdf5,
    ".hdf5": write_hdf5,
    ".mf4": write_mdf,
}


def export(recording: Recording, target: Path) -> None:
    """In the format that the name's ending says. The file appears whole or not at all."""
    suffix = target.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"{target}: end the name in one of {', '.join(_WRITERS)}")
    try:
        with replacing(target) as partial:
            _WRITERS[suffix](recording, partial)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}") from error
