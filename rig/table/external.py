"""A table with its own controller: the file that it plays, and its start and rest in the IMU."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dsp.alignment.marker import LEAD_S
from dsp.signals import FloatArray, Waveform
from dsp.vibration.motion import RATE_HZ
from instruments.base.clock import Clock
from rig.bench.table import TableEntry
from rig.table.imu import ImuFeed
from rig.table.safety.low_level import PULSE_EVERY_S, Pulses

_MAX_STOP_S = 4.0
_DECIDING_S = 1.5  # after the pulses: to judge them, and to stop before the profile if need be
_START_SHARE = 0.4  # of a pulse's peak: the first sign of motion
_SMOOTHING_S = 0.025
_AT_REST_M_S2 = 0.06  # rms
_AT_REST_S = 0.6
_POLL_S = 0.1
_FADED_IN_S = 2.5  # after a profile begins


def preamble_s(table: TableEntry) -> float:
    """How long a controller's file lasts before the profile begins."""
    return Pulses(table).duration_s + _DECIDING_S + LEAD_S


def with_preamble(target: Waveform, table: TableEntry) -> Waveform:
    """Put the low-level pulses and a rest before a profile. They show its start and level."""
    pulses = Pulses(table).displacement().values
    rest = np.zeros((round(preamble_s(table) * RATE_HZ) - len(pulses), 3))
    return Waveform(np.concatenate([pulses, rest, target.values]), RATE_HZ, unit="m")


class StartFinder:
    """Watches the IMU for a controller's pulses. `rest_m_s2` is what the IMU reads at rest."""

    def __init__(
        self, table: TableEntry, imu: ImuFeed, rest_m_s2: FloatArray, rate_hz: float, now_s: float
    ) -> None:
        self._table, self._imu, self._rest_m_s2 = table, imu, rest_m_s2
        self._pulses = Pulses(table)
        self._smoothing = max(1, round(_SMOOTHING_S * rate_hz))
        self._asked_s = now_s
        self._felt_s: float | None = None
        self.zero_s: float | None = None  # when the profile begins, once that is known

    def check(self, rows: FloatArray | None, now_s: float) -> str | None:
        """Take the IMU's new rows, and return the reason to stop, or None."""
        if self._felt_s is None:
            if rows is not None and self._moving(rows).any():
                self._felt_s = now_s
            elif now_s > self._asked_s + self._table.start_within_s:
                return (
                    f"the IMU did not feel the controller start within "
                    f"{self._table.start_within_s:g} s; check its level and the IMU's mounting"
                )
            return None
        if now_s < self._felt_s + self._pulses.duration_s - PULSE_EVERY_S / 4:
            return None
        measured = self._imu.recording()
        moving = self._moving(measured.values) & (measured.times_s > self._asked_s)
        first_s = measured.times_s[moving.argmax()] if moving.any() else self._felt_s
        response = self._pulses.find(measured, float(first_s) - PULSE_EVERY_S / 2)
        if fault := response.fault():
            return f"the controller did not play this file's opening pulses: {fault}"
        self.zero_s = response.start_s + preamble_s(self._table)
        return None

    def _moving(self, rows: FloatArray) -> np.ndarray:
        motion = np.nan_to_num(rows - self._rest_m_s2)
        total = np.cumsum(np.pad(motion, ((self._smoothing, 0), (0, 0))), axis=0)
        mean = (total[self._smoothing :] - total[: -self._smoothing]) / self._smoothing
        return np.asarray(np.abs(mean).max(axis=1) > _START_SHARE * self._pulses.peak_m_s2)


def still_moves(
    imu: ImuFeed, clock: Clock, heartbeat: Callable[[], None], profile_due_s: float
) -> bool:
    """Wait for the table to rest after a stop. True if the IMU shows that it has not in time.

    Args:
        imu: The table's IMU.
        clock: The bench's clock.
        heartbeat: Called while waiting.
        profile_due_s: When the profile begins, at the latest. Until it would have faded in, a
            controller that has ignored the stop is at rest too, so rest proves nothing.
    """
    deadline_s = clock.now_s() + _MAX_STOP_S
    while True:
        imu.new_rows()
        for _ in range(round(_AT_REST_S / _POLL_S)):
            heartbeat()
            clock.sleep(_POLL_S)
        rows = imu.new_rows()
        if rows is None:
            return False
        if np.nanstd(rows, axis=0).max() > _AT_REST_M_S2:
            if clock.now_s() > deadline_s:
                return True
        elif clock.now_s() > profile_due_s + _FADED_IN_S:
            return False
