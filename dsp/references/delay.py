"""How long a device's reported rate trails the reference."""

from collections.abc import Sequence

import numpy as np

from dsp.estimates import RateWindow
from dsp.signals import Readings
from dsp.spans import bounds

_LAG_STEP_S = 0.25
_MIN_LAG_S, _MAX_LAG_S = -3.0, 40.0
_MIN_CHANGE = 0.1  # of the reference's mean rate
_MAX_UNEXPLAINED = 0.2  # of the reference's own spread
_MIN_WINDOWS = 6
_MARGIN = 1.15


class TooSteady(ValueError):
    """The reference cannot show a delay."""


def reporting_delay(
    readings: Readings, reference: Sequence[RateWindow]
) -> tuple[float, tuple[float, float]] | None:
    """Estimate how long a device's readings lag the reference. A constant error is ignored.

    Args:
        readings: The rates that the device reported.
        reference: The reference rate by window.

    Returns:
        The delay in seconds and its 95 % interval, or None if no shift makes them agree.

    Raises:
        TooSteady: The reference rate changes too little to show a delay.
    """
    known = [window for window in reference if window.bpm is not None]
    bpm = np.array([window.bpm for window in known], dtype=np.float64)
    if len(known) < _MIN_WINDOWS or np.ptp(bpm) < _MIN_CHANGE * bpm.mean():
        raise TooSteady("the reference rate must change by 10 % or more to show a delay")
    # A reading far from every rate of the reference is wrong at any shift.
    given = (readings.values > bpm.min() / _MARGIN) & (readings.values < bpm.max() * _MARGIN)
    times_s, values = readings.times_s[given], readings.values[given]
    if len(times_s) < max(_MIN_WINDOWS, np.sum(readings.values > 0) / 2):
        return None
    latest_s = min(_MAX_LAG_S, (times_s[-1] - times_s[0]) / 3)
    lags_s = np.arange(_MIN_LAG_S, latest_s, _LAG_STEP_S)[:, None]
    starts_s, ends_s = bounds([window.span for window in known])
    # The same windows for every shift, or the shifts with the calmest windows would win.
    used = (starts_s + _MIN_LAG_S >= times_s[0]) & (ends_s + latest_s <= times_s[-1])
    if used.sum() < _MIN_WINDOWS:
        return None
    starts_s, ends_s, bpm = starts_s[used], ends_s[used], bpm[used]
    total = np.r_[0, np.cumsum(np.diff(times_s) * (values[1:] + values[:-1]) / 2)]
    sums = np.interp(ends_s + lags_s, times_s, total) - np.interp(starts_s + lags_s, times_s, total)
    errors = sums / (ends_s - starts_s) - bpm
    sizes = np.abs(errors - np.median(errors, axis=1, keepdims=True))
    # Capped, or the best shift would be the one that dodges a burst of wrong readings.
    cap = max(5 * float(np.median(sizes, axis=1).min()), 0.01 * float(bpm.mean()))
    misfit = np.mean(np.minimum(sizes, cap) ** 2, axis=1)
    best = int(misfit.argmin())
    usual_change = np.mean(np.abs(bpm - np.median(bpm)))
    if np.median(sizes[best]) > _MAX_UNEXPLAINED * usual_change or best in (0, len(misfit) - 1):
        return None
    independent = min(len(bpm), (ends_s[-1] - starts_s[0]) / (ends_s[0] - starts_s[0]))
    alike_s = lags_s[misfit <= misfit[best] * (1 + 4 / max(independent - 2, 1))]
    interval = (float(alike_s.min() - _LAG_STEP_S), float(alike_s.max() + _LAG_STEP_S))
    return float(lags_s[best, 0]), interval
