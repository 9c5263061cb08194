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
_BOOK_EVERY_S = 5.0  # so that a crash loses little


class UnplannedShaking:
    """Meters the IMU during a still scenario, from the first motion on."""

    def __init__(
        self, stimulus: Stimulus, limits: ExposureLimits, ledger: Ledger, rate_hz: float
    ) -> None:
        self._name, self._limits, self._ledger = stimulus.name, limits, ledger
        self._subjects = [each.subject or f"unnamed {each.seat}" for each in stimulus.seated]
        self._named = {each.subject for each in stimulus.seated}
        self._meter, self._rate_hz = DoseMeter(rate_hz), rate_hz
        self._id = uuid.uuid4().hex
        self._mean_m_s2: FloatArray | None = None
        self._shaken = False
        self._unbooked_rows = 0

    def check(self, rows: FloatArray | None) -> str | None:
        """Take the IMU's new rows, and describe any daily limit that someone has passed."""
        if rows is None or not len(rows := rows[np.isfinite(rows).all(axis=1)]):
            return None
        if self._mean_m_s2 is None:
            self._mean_m_s2 = np.median(rows, axis=0)
        motion = rows - self._mean_m_s2
        self._shaken = self._shaken or np.sqrt(np.mean(motion**2, axis=0)).max() > _MIN_MOTION_M_S2
        if not self._shaken:
            return None
        self._meter.add(motion)
        self._unbooked_rows += len(rows)
        if self._unbooked_rows < _BOOK_EVERY_S * self._rate_hz:
            return None
        dose = self.book()
        for subject in self._subjects:
            total = self._ledger.total(subject) if subject in self._named else dose
            if over := excess(total, self._limits):
                return f"shaking that was not planned has taken {subject!r} to {over}"
        return None

    def book(self) -> Dose:
        """Put the dose so far on the ledger, unless it is negligible, and return it."""
        dose, self._unbooked_rows = self._meter.total().amplified(self._limits.seat_factor), 0
        if dose.worst_vdv_m_s1_75 >= _MIN_VDV_M_S1_75:
            for subject in self._subjects:
                self._ledger.book(self._id, subject, self._name, "measured", dose)
        return dose
