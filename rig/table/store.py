"""What is kept between runs: each table's identified response, and the drives tuned on it."""

from __future__ import annotations

import hashlib
import io
import json
import logging
import os
import re
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dsp.signals import FloatArray
from dsp.vibration.control import Response
from dsp.vibration.motion import Band
from instruments.base.errors import InputError
from rig.atomic import write_atomically

if TYPE_CHECKING:
    from rig.bench.model import Bench

logger = logging.getLogger(__name__)

SCHEMA = 1
_TARGET_TOLERANCE_M = 1e-7  # builds of numpy differ in their last digits


def state_folder(bench: Bench) -> Path:
    """Return the folder of drives and ledgers: the bench's, else its twin's, else the user's."""
    if bench.table is not None and bench.table.state_folder is not None:
        return bench.table.state_folder
    if bench.twin is not None:
        return bench.twin.clock_file.parent / "state"
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME"
    return Path(os.environ.get(variable) or Path.home() / ".local" / "state") / "vitalrig"


def _digest(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


class DriveStore:
    """Stores tuned drives, in one folder for each bench, payload, wiring and band."""

    def __init__(self, bench: Bench, serials: Sequence[str], band_hz: Band) -> None:
        table = bench.table
        assert table is not None
        wiring = [(n, a.channel, a.gain_mm_per_v, a.load_ohm) for n, a in table.axes.items()]
        band = [float(hz) for hz in band_hz]
        key = _digest(bench.name, table.payload, wiring, table.trigger_cable, serials, band)
        label = re.sub(r"[^A-Za-z0-9]+", "-", f"{bench.name} {table.payload}")[:60]
        self.folder = state_folder(bench) / "drives" / f"{label}-{key}"

    def response(self) -> Response | None:
        path = self.folder / "response.npz"
        arrays = _read(path, "frequency_hz", "matrix", "coherence")
        if arrays and arrays[1].shape != (*arrays[0].shape, 3, 3):
            raise _damaged(path)
        return Response(*arrays) if arrays else None

    def save_response(self, response: Response) -> None:
        """Store the table's response, and delete the drives tuned on the earlier one."""
        for path in self.folder.glob("drive-*.npz"):
            path.unlink(missing_ok=True)
        _write(self.folder / "response.npz", **vars(response))

    def drive(self, target: FloatArray) -> FloatArray | None:
        """Return the drive that was tuned for this target displacement, or None."""
        path = self._drive_path(target)
        arrays = _read(path, "target_m", "drive_m")
        if not arrays:
            return None
        if any(array.shape != target.shape for array in arrays):
            raise _damaged(path)
        return arrays[1] if np.abs(arrays[0] - target).max() < _TARGET_TOLERANCE_M else None

    def save_drive(self, target: FloatArray, drive: FloatArray) -> None:
        _write(self._drive_path(target), target_m=target, drive_m=drive)

    def _drive_path(self, target: FloatArray) -> Path:
        sizes = [f"{value:.4g}" for value in np.abs(target).sum(axis=0)]
        return self.folder / f"drive-{_digest(len(target), sizes)}.npz"


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: damaged, or from a later vitalrig; run `rig tune --afresh`")


def _read(path: Path, *names: str) -> list[Any]:
    if not path.exists():
        return []
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = [stored[name] for name in names]
            if stored["schema"] == SCHEMA and all(np.isfinite(array).all() for array in arrays):
                return arrays
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
        logger.info("%s cannot be read", path, exc_info=True)
    raise _damaged(path)


def _write(path: Path, **arrays: Any) -> None:
    content = io.BytesIO()
    np.savez(content, schema=SCHEMA, **arrays)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content.getvalue())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}; check table.state_folder"
        ) from error
