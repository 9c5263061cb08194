"""Checks the IMU's data while the table moves, and gives the reason when it has to stop."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np

from dsp.signals import FloatArray, Span, Waveform
from dsp.vibration.dose import Dose, dose_between, measure_dose
from dsp.vibration.motion import AXES
from rig.bench.table import TableEntry
from rig.table.safety.exposure import excess

# Far more than was planned is a fault, even within the table's limit.
RUNAWAY_FACTOR = 2.0
RUNAWAY_MARGIN_M_S2 = 2.0
_DOSE_EVERY_S = 1.0
_DOSE_MEMORY_S = 8.0
_UNWATCHED_S = 2.0  # after the last check: the link's delay and the ramp
_MIN_MEASURED_SHARE = 0.1  # of the planned rms; an IMU that measures less is not on the table
_MIN_PLANNED_M2_S3 = 0.05  # the planned ∫a² dt by which the motion is well clear of noise


class Guard:
    """Checks the measured motion. Times count from its start, so the lead-in is negative."""

    def __init__(
        self, table: TableEntry, planned: Waveform, start_s: float, earlier: Sequence[Dose] = ()
    ) -> None:
        """`planned` is acceleration; `earlier` holds each rider's dose before this run."""
        self._table, self._planned, self._earlier = table, planned, earlier
        peak_m_s2 = RUNAWAY_FACTOR * np.abs(planned.values).max() + RUNAWAY_MARGIN_M_S2
        self._limit_m_s2 = min(table.limits.acceleration_m_s2, peak_m_s2)
        self._planned_energy = np.cumsum(np.sum(planned.values**2, axis=1)) / planned.rate_hz
        self._last_data_s = self._last_dose_s = start_s
        self._missed = False
        self._offset_m_s2: FloatArray | None = None
        self._first_s, self._rows = start_s, 0
        self._squares = 0.0
        self._history = np.zeros((0, 3))
        self._pending: list[FloatArray] = []
        self._dose = Dose.none()

    def check(self, rows: FloatArray | None, now_s: float) -> str | None:
        """Check the IMU's new rows, in m/s², and return the reason to stop, or None."""
        if rows is not None:
            rows = rows[np.isfinite(rows).all(axis=1)]
        if rows is None or not len(rows):
            return self._silence(now_s)
        self._last_data_s, self._missed = now_s, False
        if self._offset_m_s2 is None:  # gravity and bias; these rows came before the timing began
            self._offset_m_s2, self._first_s = np.median(rows, axis=0), now_s
            return None
        motion = rows - self._offset_m_s2
        peak_m_s2 = np.abs(motion).max(axis=0)
        self._pending.append(motion)
        self._rows += len(motion)
        self._squares += float(np.sum(motion**2))
        if peak_m_s2.max() > self._limit_m_s2:
            return (
                f"overlimit: the IMU read {peak_m_s2.max():.3g} m/s² on "
                f"{AXES[peak_m_s2.argmax()]} (limit {self._limit_m_s2:.3g})"
            )
        if now_s < self._last_dose_s + _DOSE_EVERY_S:
            return None
        self._last_dose_s = now_s
        self._add_dose()
        return self._excess_dose() or self._missing_motion(now_s)

    def dose(self, stopped_s: float) -> Dose:
        """Return the dose on the seat: as measured, and as planned where the IMU gave no data."""
        self._add_dose()
        unmeasured = self._planned.crop(Span(self._last_data_s, stopped_s + _UNWATCHED_S))
        return (self._dose + measure_dose(unmeasured)).amplified(self._table.exposure.seat_factor)

    @property
    def _rate_hz(self) -> float:
        return self._rows / max(self._last_data_s - self._first_s, 1e-3)

    def _silence(self, now_s: float) -> str | None:
        silent_s = now_s - self._last_data_s
        if self._missed and silent_s >= self._table.silence_s:
            return f"the IMU fell silent for {silent_s:.2f} s"
        if not self._missed and silent_s >= self._table.silence_s / 2:
            # It may be our own reader that is behind, so it gets a moment of real time.
            self._missed = True
            time.sleep(self._table.silence_s / 4)
        return None

    def _add_dose(self) -> None:
        if self._pending:
            values = np.concatenate([self._history, *self._pending])
            self._dose += dose_between(values, self._rate_hz, len(self._history), len(values))
            self._history, self._pending = values[-round(_DOSE_MEMORY_S * self._rate_hz) :], []

    def _excess_dose(self) -> str | None:
        limits = self._table.exposure
        for earlier in self._earlier:
            if over := excess(earlier + self._dose.amplified(limits.seat_factor), limits):
                return f"the measured dose reached {over}"
        return None

    def _missing_motion(self, now_s: float) -> str | None:
        played = int((now_s - _UNWATCHED_S) * self._planned.rate_hz)
        planned = self._planned_energy[np.clip(played, 0, len(self._planned) - 1)]
        if (
            planned > _MIN_PLANNED_M2_S3
            and self._squares < _MIN_MEASURED_SHARE**2 * planned * self._rate_hz
        ):
            return (
                "the IMU does not feel the motion; check that the table is on, with the IMU on it"
            )
        return None
