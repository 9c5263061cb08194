"""A shaker controller that takes a profile, a start and a stop over HTTP.

It is no vendor's model. It answers the requests that the bench file names, or else `POST /load`,
`POST /start`, `POST /stop` and `GET /status`. Like a real one it makes its own drive, from a
linear model of the table, and takes a while to start.
"""

from __future__ import annotations

import io
import math
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from dsp.signals import FloatArray
from rig.twin.emulator import Context, Emulator
from rig.twin.physics.actuators import TableModel
from rig.twin.physics.grid import GRID_HZ

_START_DELAY_S = (0.3, 2.0)
_RAMP_S = 2.0
_TEST_PULSE_M = 1e-4
_REGULARISATION = 1e-3
_WRONG_SPEED = 0.8  # of the file that a `wrong_profile` plays in place of the right one
_WRONG_FROM_S = 5.0  # any file from the rig begins with the same pulses
_DEFAULT_REQUESTS = {
    "status": "GET /status",
    "load": "POST /load",
    "start": "POST /start",
    "stop": "POST /stop",
}


class TableController(Emulator):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        named = {step: a.request for step, a in context.entry.actions.items() if a.request}
        self._requests = _DEFAULT_REQUESTS | named
        self.reboot()
        self.addresses = {"url": context.http(self._answer).url}

    def reboot(self) -> None:
        self._drive_m = np.zeros((1, 3))
        self._started_s = self._stopped_s = -math.inf

    def command_m(self, times_s: FloatArray) -> FloatArray:
        """The displacement that it commands, (times, 3)."""
        if self._started_s == -math.inf:
            return np.zeros((len(times_s), 3))
        position = np.clip((times_s - self._started_s) * GRID_HZ, 0, len(self._drive_m) - 1)
        index = position.astype(np.int64)
        before, after = (self._drive_m.take(index + n, axis=0, mode="clip") for n in (0, 1))
        played_m = before + (position - index)[:, None] * (after - before)
        ramp = np.clip((times_s - self._stopped_s) / _RAMP_S, 0, 1)
        fault = self.context.fault("wrong_gain")
        level = (fault.gain if fault else 1) * (1 - ramp + np.sin(2 * np.pi * ramp) / (2 * np.pi))
        return np.asarray(level[:, None] * played_m)

    @property
    def _playing(self) -> bool:
        end_s = min(self._started_s + len(self._drive_m) / GRID_HZ, self._stopped_s + _RAMP_S)
        return self.context.now_s < end_s

    def _answer(self, method: str, target: str, body: bytes) -> tuple[int, str]:
        asked = f"{method} {target}"
        for step, request in self._requests.items():
            before, has_file, after = request.partition("{file}")
            if has_file and asked.startswith(before) and asked.endswith(after):
                return self._act(step, Path(unquote(asked[len(before) :].removesuffix(after))))
            if asked == request:
                return self._act(step, body)
        return 404, "no such request"

    def _act(self, step: str, file: Path | bytes) -> tuple[int, str]:
        now_s = self.context.now_s
        if step in ("load", "start") and self._playing:
            return 409, "a profile is playing"
        if step == "load":
            try:
                self._load(file if isinstance(file, bytes) else file.read_bytes())
            except (OSError, ValueError, KeyError, IndexError) as error:
                return 400, f"the profile cannot be read: {error}"
        elif step == "start":
            self._started_s = now_s + self.context.rng.uniform(*_START_DELAY_S)
            self._stopped_s = math.inf
            self.context.log("burst", start_s=self._started_s)
        elif step == "stop" and self._playing and self._stopped_s == math.inf:
            self._stopped_s = now_s
            self.context.log("fade")
        return 200, f"{self.context.serial_number} {'playing' if self._playing else 'ready'}"

    def _load(self, content: bytes) -> None:
        target_m, rate_hz = (_read_rpc3 if content.startswith(b"FORMAT") else _read_csv)(content)
        drive_m = _equalised(target_m, rate_hz)
        if self.context.fault("wrong_profile"):
            kept = round(_WRONG_FROM_S * GRID_HZ)
            rows = np.arange(len(drive_m))
            slowed = np.r_[rows[:kept], np.arange(kept, len(rows), _WRONG_SPEED)]
            drive_m = np.column_stack([np.interp(slowed, rows, axis) for axis in drive_m.T])
        self.reboot()
        self._drive_m = np.pad(drive_m, ((1, 1), (0, 0)))


def _read_csv(content: bytes) -> tuple[FloatArray, float]:
    names = content.split(b"\n", 1)[0].decode().strip().split(",")
    columns = [names.index(name) for name in ("time_s", "x_mm", "y_mm", "z_mm")]
    rows = np.loadtxt(io.BytesIO(content), delimiter=",", skiprows=1, usecols=columns, ndmin=2)
    return rows[:, 1:] / 1000, (len(rows) - 1) / float(rows[-1, 0] - rows[0, 0])


def _read_rpc3(content: bytes) -> tuple[FloatArray, float]:
    """The first three channels, as mm in 16-bit integers."""

    def record(number: int) -> tuple[str, str]:
        key, value = content[128 * number :][:32], content[128 * number + 32 :][:96]
        return key.rstrip(b"\0").decode(), value.rstrip(b"\0").decode()

    header = dict(map(record, range(int(record(2)[1]))))
    channels, group = int(header["CHANNELS"]), int(header["PTS_PER_GROUP"])
    codes = np.frombuffer(content, "<i2", offset=512 * int(header["NUM_HEADER_BLOCKS"]))
    rows = codes.reshape(-1, channels, group).transpose(0, 2, 1).reshape(-1, channels)
    scales = [float(header[f"SCALE.CHAN_{number}"]) for number in (1, 2, 3)]
    points = int(header["FRAMES"]) * int(header["PTS_PER_FRAME"])
    return rows[:points, :3] * scales / np.float64(1000), 1 / float(header["DELTA_T"])


def _equalised(target_m: FloatArray, rate_hz: float) -> FloatArray:
    """The drive on the twin's grid, by the inverse of the table's response to a small pulse."""
    pulses = np.zeros((3, round(GRID_HZ), 3))
    pulses[:, 0] = _TEST_PULSE_M * np.eye(3)
    responses = [TableModel(0).step(pulse)[:, :3] / _TEST_PULSE_M for pulse in pulses]
    matrix = np.fft.rfft(np.stack(responses, axis=2), 8 * round(GRID_HZ), axis=0)
    known_hz = np.fft.rfftfreq(8 * round(GRID_HZ), 1 / GRID_HZ)
    adjoint = matrix.conj().transpose(0, 2, 1)
    inverse = np.linalg.solve(adjoint @ matrix + _REGULARISATION * np.eye(3), adjoint)
    size = round(rate_hz * math.ceil(len(target_m) / rate_hz + 1))
    lines_hz, spectrum = np.fft.rfftfreq(size, 1 / rate_hz), np.fft.rfft(target_m, size, axis=0)
    command = np.zeros_like(spectrum)
    for driven, moved in np.ndindex(3, 3):
        gain = np.interp(lines_hz, known_hz, inverse[:, driven, moved])
        command[:, driven] += gain * spectrum[:, moved]
    factor = GRID_HZ / rate_hz
    drive_m = factor * np.fft.irfft(command, round(size * factor), axis=0)
    return np.asarray(drive_m[: round(len(target_m) * factor)])


EMULATORS = {"external_table": TableController}
