"""Checks the IMU's data while the table moves, and gives the reason when it has to stop."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from dsp.signals import FloatArray, Span, Waveform
from dsp.vibration.dose import Dose, measure_dose
from dsp.vibration.motion import AXES, RATE_HZ
from rig.bench.table import TableEntry
from rig.table.safety.exposure import excess
from rig.table.safety.meters import DoseMeter, TravelMeter

# Far more than was planned is a fault, even within the table's limit.
RUNAWAY_FACTOR = 2.0
RUNAWAY_MARGIN_M_S2 = 2.0
_ESTIMATE_MARGIN = 1.1  # a limit is never closer than this to what the plan itself would read
_DOSE_EVERY_S = 1.0
_UNWATCHED_S = 2.5  # after the last check: the link's delay, and a ramp's worth of full level
# The sliding comparison of each axis's rms with the plan's.
_WINDOW_S = 1.5
_SLACK_S = 0.4  # by which the IMU's data may be late, or the table early
_MAX_RMS_RATIO = 1.5
_MIN_RMS_RATIO = 0.3
_CROSS_AXIS_SHARE = 0.25
_NOISE_M_S2 = 0.15  # rms of an IMU's noise and a person's own movements
_MIN_PLANNED_M_S2 = 0.08  # the rms from which a missing motion can be told


class Guard:
    """Checks the measured motion. Times count from its start, so the lead-in is negative.

    Args:
        table: The limits.
        planned: The acceleration that the IMU should measure.
        start_s: When the checks begin.
        earlier: Each rider's dose before this ride.
        rate_hz: The IMU's sample rate.
        compares: Whether to hold the motion against the plan, beyond the limits.
    """

    def __init__(
        self,
        table: TableEntry,
        planned: Waveform,
        start_s: float,
        earlier: Sequence[Dose] = (),
        rate_hz: float = RATE_HZ,
        compares: bool = True,
    ) -> None:
        self._table, self._planned, self._earlier = table, planned, earlier
        self._compares = compares
        limits, peak_m_s2 = table.limits, float(np.abs(planned.values).max())
        self._limit_m_s2 = min(
            limits.acceleration_m_s2,
            RUNAWAY_FACTOR * peak_m_s2 + RUNAWAY_MARGIN_M_S2,
            max(table.exposure.peak_m_s2, _ESTIMATE_MARGIN * peak_m_s2) if earlier else np.inf,
        )
        velocity_m_s, stroke_m = TravelMeter(planned.rate_hz).peaks(planned.values)
        self._limit_m_s = max(limits.velocity_m_s, _ESTIMATE_MARGIN * velocity_m_s.max())
        self._limit_mm = max(limits.stroke_mm, _ESTIMATE_MARGIN * 1000 * stroke_m.max())
        squares = np.pad(planned.values**2, ((1, 0), (0, 0)))
        self._planned_energy = np.cumsum(squares, axis=0) / planned.rate_hz
        self._last_data_s = self._last_dose_s = start_s
        self._missed = False
        self._offset_m_s2: FloatArray | None = None
        self._dose, self._travel = DoseMeter(rate_hz), TravelMeter(rate_hz)
        self._recent: deque[tuple[float, FloatArray]] = deque()  # rows, and since when they came
        self._gain = 1.0  # of the recent motion over the plan's, if above 1

    def check(self, rows: FloatArray | None, now_s: float) -> str | None:
        """Check the IMU's new rows, in m/s², and return the reason to stop, or None."""
        if rows is not None:
            rows = rows[np.isfinite(rows).all(axis=1)]
        if rows is None or not len(rows):
            return self._silence(now_s)
        since_s, self._last_data_s, self._missed = self._last_data_s, now_s, False
        if self._offset_m_s2 is None:  # gravity and bias, from rows taken at rest
            self._offset_m_s2 = np.median(rows, axis=0)
            return None
        motion = rows - self._offset_m_s2
        self._dose.add(motion)
        self._recent.append((since_s, motion))
        while len(self._recent) > 1 and self._recent[1][0] <= now_s - _WINDOW_S:
            self._recent.popleft()
        return self._overlimit(motion) or self._off_plan(now_s) or self._excess_dose(now_s)

    def dose(self, stopped_s: float) -> Dose:
        """Return the dose on the seat: as measured, and as planned where the IMU gave no data."""
        unmeasured = self._planned_dose(self._last_data_s, stopped_s + _UNWATCHED_S)
        return (self._dose.total() + unmeasured).amplified(self._table.exposure.seat_factor)

    def _planned_dose(self, start_s: float, end_s: float) -> Dose:
        return measure_dose(self._planned.crop(Span(start_s, end_s))).amplified(self._gain)

    def _silence(self, now_s: float) -> str | None:
        silent_s = now_s - self._last_data_s
        if self._missed and silent_s >= self._table.silence_s:
            return f"the IMU fell silent for {silent_s:.2f} s"
        if not self._missed and silent_s >= self._table.silence_s / 2:
            # It may be our own reader that is behind, so it gets a moment of real time.
            self._missed = True
            time.sleep(self._table.silence_s / 4)
        return None

    def _overlimit(self, motion: FloatArray) -> str | None:
        velocity_m_s, stroke_m = self._travel.peaks(motion)
        for peaks, limit, unit in (
            (np.abs(motion).max(axis=0), self._limit_m_s2, "m/s²"),
            (velocity_m_s, self._limit_m_s, "m/s"),
            (1000 * stroke_m, self._limit_mm, "mm of stroke"),
        ):
            if peaks.max() > limit:
                return (
                    f"overlimit: the IMU read {peaks.max():.3g} {unit} on {AXES[peaks.argmax()]} "
                    f"(limit {limit:.3g})"
                )
        return None

    def _off_plan(self, now_s: float) -> str | None:
        """Compare rms values, which need no exact timing and survive lost samples."""
        since_s = self._recent[0][0]
        if not self._compares or now_s - since_s < _WINDOW_S:
            return None
        values = np.concatenate([rows for _, rows in self._recent])
        measured = values.std(axis=0)
        slack_s = _SLACK_S + 1e-3 * abs(now_s)  # the clocks drift apart
        shifts_s = np.linspace(-2 * slack_s, slack_s, 13)
        planned = self._planned_rms(since_s + shifts_s, now_s + shifts_s)
        most, least = planned.max(axis=0), planned.min(axis=0)
        self._gain = max(1.0, float(np.linalg.norm(measured) / (np.linalg.norm(most) + 0.01)))
        allowed = _MAX_RMS_RATIO * most + _CROSS_AXIS_SHARE * most.max() + _NOISE_M_S2
        if (measured > allowed).any():
            index = (measured / allowed).argmax()
            return (
                f"the table left its plan: the IMU read {measured[index]:.2g} m/s² rms on "
                f"{AXES[index]}, where {most[index]:.2g} was planned"
            )
        if (missing := (least > _MIN_PLANNED_M_S2) & (measured < _MIN_RMS_RATIO * least)).any():
            return (
                f"the IMU does not feel the motion on {AXES[missing.argmax()]}; check that the "
                "table is on, with the IMU on it"
            )
        return None

    def _planned_rms(self, starts_s: FloatArray, ends_s: FloatArray) -> FloatArray:
        indices = np.round(np.stack([starts_s, ends_s]) * self._planned.rate_hz).astype(np.int64)
        before, after = self._planned_energy.take(indices, axis=0, mode="clip")
        return np.asarray(np.sqrt((after - before) / (ends_s - starts_s)[:, None]))

    def _excess_dose(self, now_s: float) -> str | None:
        """A stop takes time, so it begins while the dose that it will add still fits."""
        if now_s < self._last_dose_s + _DOSE_EVERY_S:
            return None
        self._last_dose_s = now_s
        dose = self._dose.total()
        if self._earlier:
            dose += self._planned_dose(now_s, now_s + _DOSE_EVERY_S + _UNWATCHED_S)
        limits = self._table.exposure
        for earlier in self._earlier:
            if over := excess(earlier + dose.amplified(limits.seat_factor), limits):
                return f"the measured dose was about to reach {over}"
        return None
