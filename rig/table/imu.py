"""The table's IMU while it is being recorded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsp.alignment.clock_fit import fit_clock
from dsp.signals import FloatArray, Waveform
from instruments.base.errors import DeviceError
from rig.capture.manifest import RecordedDevice
from rig.capture.store import decode_device

_MIN_DRIFT_FIT_S = 15.0  # over less, the link's jitter would be taken for drift


@dataclass(frozen=True)
class ImuFeed:
    """Gives the rows as they come, for the guards, and the whole recording with its timing."""

    new_rows: Callable[[], FloatArray | None]  # since the last call
    folder: Path
    device: RecordedDevice

    def recording(self) -> Waveform:
        """Decode all that has come so far, on the host's clock. Raises `DeviceError` if none."""
        decoded = decode_device(self.folder, self.device)
        measured = decoded.recording.first("acceleration", Waveform)
        if measured is None or not len(decoded.host_s):
            raise DeviceError("the IMU recorded no acceleration; check its link")
        is_long = measured.span.duration_s >= _MIN_DRIFT_FIT_S
        if is_long and (fit := fit_clock(decoded.device_s, decoded.host_s)):
            return measured.retime(fit.offset_s, fit.scale)
        return measured.retime(float(np.min(decoded.host_s - decoded.device_s)), 1.0)
