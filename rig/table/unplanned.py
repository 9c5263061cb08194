"""Books the dose of people who are shaken although their scenario names no vibration."""

from __future__ import annotations

import uuid

import numpy as np

from dsp.signals import FloatArray
from dsp.vibration.dose import Dose
from rig.bench.table import ExposureLimits
from rig.table.safety.exposure import Ledger, excess
from rig.table.safety.meters import DoseMeter
from rig.table.stimulus import Stimulus

_MIN_MOTION_M_S2 = 0.05  # rms, well above an IMU's noise
_MIN_VDV_M_S1_75 = 0.3  # a millionth of a day's dose
_CHECK_EVERY_S = 1.0
_BOOK_EVERY_S = 5.0  # so that a crash loses little
_LOOK_AHEAD_S = 3.5  # to the next check, and through a stop


class UnplannedShaking:
    """Meters the IMU during a still scenario, from the first motion on."""

    def __init__(
        self, stimulus: Stimulus, limits: ExposureLimits, ledger: Ledger, rate_hz: float
    ) -> None:
        self._name, self._limits, self._ledger = stimulus.name, limits, ledger
        self._subjects = [each.subject or f"unnamed {each.seat}" for each in stimulus.seated]
        self._meter, self._rate_hz = DoseMeter(rate_hz), rate_hz
        self._id = uuid.uuid4().hex
        self._mean_m_s2: FloatArray | None = None
        self._shaken = False
        self._earlier: dict[str, Dose] = {}  # by subject, from the first motion on
        self._unchecked_rows = 0
        self._checked = self._booked = Dose.none()

    def check(self, rows: FloatArray | None) -> str | None:
        """Take the IMU's new rows, and describe any daily limit that someone is about to pass."""
        if rows is None or not len(rows := rows[np.isfinite(rows).all(axis=1)]):
            return None
        if self._mean_m_s2 is None:
            self._mean_m_s2 = np.median(rows, axis=0)
        motion = rows - self._mean_m_s2
        self._shaken = self._shaken or np.sqrt(np.mean(motion**2, axis=0)).max() > _MIN_MOTION_M_S2
        if not self._shaken:
            return None
        self._meter.add(motion)
        self._unchecked_rows += len(rows)
        if self._unchecked_rows < _CHECK_EVERY_S * self._rate_hz:
            return None
        self._earlier = self._earlier or {each: self._ledger.total(each) for each in self._subjects}
        dose = self._dose()
        ahead = _continued(self._checked, dose)
        self._checked, self._unchecked_rows = dose, 0
        if dose.duration_s >= self._booked.duration_s + _BOOK_EVERY_S:
            self.book()
        for subject, earlier in self._earlier.items():
            if over := excess(earlier + dose + ahead, self._limits):
                return f"shaking that was not planned was about to take {subject!r} to {over}"
        return None

    def book(self) -> None:
        """Put the dose so far on the ledger, unless it is negligible."""
        self._booked = dose = self._dose()
        if dose.worst_vdv_m_s1_75 >= _MIN_VDV_M_S1_75:
            for subject in self._subjects:
                self._ledger.book(self._id, subject, self._name, "measured", dose)

    def _dose(self) -> Dose:
        return self._meter.total().amplified(self._limits.seat_factor)


def _continued(before: Dose, now: Dose) -> Dose:
    """The dose that is still to come if the shaking goes on as it did between two totals."""
    share = _LOOK_AHEAD_S / max(now.duration_s - before.duration_s, _CHECK_EVERY_S)
    return Dose(
        _LOOK_AHEAD_S,
        share * (now.squares - before.squares),
        share * (now.fourth_powers - before.fourth_powers),
    )
