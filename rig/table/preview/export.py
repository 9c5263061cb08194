"""Writes a profile for a table's own controller."""

from pathlib import Path

from instruments.base.errors import InputError
from instruments.shaker.profile_files import ProfileFormat, encode_profile
from rig.atomic import write_atomically
from rig.bench.model import Bench
from rig.table.external import with_preamble
from rig.table.stimulus import Stimulus

_FORMATS: dict[str, ProfileFormat] = {".csv": "csv", ".rsp": "rsp"}


def export_profile(stimulus: Stimulus, bench: Bench, path: Path) -> None:
    """Write the target. For a bench with a controller it is the very file that a run loads.

    Raises:
        InputError: The suffix names no format, or the file cannot be written.
    """
    assert stimulus.target is not None and bench.table is not None
    if (file_format := _FORMATS.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: name a .csv, or a .rsp for RPC III")
    recording = stimulus.vibration.recording if stimulus.vibration else None
    if recording is not None and path.exists() and path.samefile(recording.file):
        raise InputError(f"{path}: is the recorded drive itself; choose another name")
    target = stimulus.target
    if bench.table.controller is not None:
        target = with_preamble(target, bench.table)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, encode_profile(target, file_format))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
