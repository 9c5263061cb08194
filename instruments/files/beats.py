"""Beat times from lists of beats or of the intervals between them."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray

_USUAL_INTERVAL_S = (0.25, 2.5)
_BREATHS_PER_MIN = (4, 80)
_MIN_LISTED = 10  # fewer unnamed numbers prove nothing
_MIN_WAVE_SAMPLES = 1000  # a shorter list is seldom a sampled wave
_DROPOUT_S = 2.0  # a stamp may be this late without a beat having been lost
_LOST_BEAT_S = 0.15  # the same, where each row is stamped with its own beat
_SAME_PACKET_S = 0.05
_ROUNDING_S = 0.002


def interval_unit(values: FloatArray) -> str | None:
    """The unit in which these are a heart's intervals, or "bpm" if they are breathing rates."""
    known = values[values > 0]
    usual = float(np.median(known)) if len(known) else 0.0
    low_s, high_s = _USUAL_INTERVAL_S
    ranges = {"s": (low_s, high_s), "ms": (1000 * low_s, 1000 * high_s), "bpm": _BREATHS_PER_MIN}
    return next((unit for unit, (low, high) in ranges.items() if low <= usual <= high), None)


def bare_list_role(values: FloatArray) -> str | None:
    """Whether unnamed numbers are "beats" or intervals ("rr"), rather than a sampled wave."""
    values = values[np.isfinite(values)]
    if len(values) < _MIN_LISTED:
        return None
    steps = np.diff(values)
    if (steps > 0).all():
        is_whole = not np.any(values % 1)
        usual = float(np.median(steps))
        return "beats" if (usual > 10 if is_whole else interval_unit(steps) == "s") else None
    low, usual, high = np.percentile(values, [5, 50, 95])
    if interval_unit(values) not in ("s", "ms") or not 0 < high < 3 * low:
        return None
    # A converter's codes can lie in the same range. Their steps are small or smooth, or, in an
    # ECG, come as rare spikes. An ectopic beat is a spike too, but the next step reverses it.
    energy = np.sort(steps**2)
    step_share = np.median(np.abs(steps)) / usual if len(values) >= _MIN_WAVE_SAMPLES else 1.0
    if step_share < 0.002 or not energy.any():
        return None
    smoothness = float(steps[1:] @ steps[:-1] / energy.sum())
    spiky = energy[int(0.9 * len(energy)) :].sum() > 0.75 * energy.sum()
    max_smoothness = -0.1 if spiky or step_share < 0.008 else 0.85
    return None if smoothness > max_smoothness else "rr"


def are_beats_and_intervals(first: FloatArray, second: FloatArray) -> bool:
    """Whether two unnamed columns are beat times in seconds and the intervals between them."""
    unit = interval_unit(second)
    if len(first) != len(second) or len(first) < _MIN_LISTED or unit not in ("s", "ms"):
        return False
    intervals_s = second / (1000 if unit == "ms" else 1)
    misfits_s = (np.abs(np.diff(first) - each) for each in (intervals_s[1:], intervals_s[:-1]))
    return any(np.mean(misfit_s < _ROUNDING_S) > 0.8 for misfit_s in misfits_s)


def is_held(stamps_s: FloatArray, intervals_s: FloatArray) -> bool:
    """Whether rows repeat the latest interval, so that they add up to more time than passed."""
    known = intervals_s > 0
    if known.sum() < _MIN_LISTED:
        return False
    return bool(intervals_s[known].sum() > 1.05 * np.ptp(stamps_s[known]) + 5 * _DROPOUT_S)


def beats_from_intervals(stamps_s: FloatArray, intervals_s: FloatArray) -> tuple[FloatArray, int]:
    """Add up intervals into beat times. The stamps only place each unbroken run of them.

    Args:
        stamps_s: The time of each row.
        intervals_s: Each row's interval. A row without one, as between packets, loses no beat
            unless the stamps show it.

    Returns:
        The beat times, and how often the intervals broke off.
    """
    known = intervals_s > 0
    follows_blank = np.diff(np.flatnonzero(known), prepend=-1) > 1
    stamps_s, intervals_s = stamps_s[known], intervals_s[known]
    if not len(stamps_s):
        return stamps_s, 0
    steps_s = np.diff(stamps_s)
    # Polar Sensor Logger stamps the start of an interval; most programs stamp its end.
    as_ends_s, as_starts_s = np.abs(steps_s - intervals_s[1:]), np.abs(steps_s - intervals_s[:-1])
    in_packets = len(steps_s) > 0 and np.mean(steps_s < _SAME_PACKET_S) > 0.1
    are_ends = in_packets or as_ends_s.sum() < as_starts_s.sum()
    if in_packets:
        stamps_s = _spread_packets(stamps_s, intervals_s)
    if are_ends:
        stamps_s = stamps_s - intervals_s
    misfits_s = (as_ends_s if are_ends else as_starts_s)[~follows_blank[1:]]
    tolerance_s = 0.002 + 0.25 * np.std(intervals_s)
    row_per_beat = len(misfits_s) > 0 and np.percentile(misfits_s, 90) <= tolerance_s
    limits_s = np.where(follows_blank & row_per_beat, _LOST_BEAT_S, _DROPOUT_S)
    beats_s, dropouts = [float(stamps_s[0])], 0
    for stamp_s, interval_s, limit_s in np.c_[stamps_s, intervals_s, limits_s].tolist():
        if stamp_s - beats_s[-1] > limit_s:
            dropouts += 1
            beats_s.append(stamp_s)
        beats_s.append(beats_s[-1] + interval_s)
    return np.array(beats_s), dropouts


def _spread_packets(stamps_s: FloatArray, intervals_s: FloatArray) -> FloatArray:
    """When each interval ended, where a packet of them is stamped as its last one ends."""
    lasts = np.flatnonzero(np.diff(stamps_s, append=np.inf) >= _SAME_PACKET_S)
    last = lasts[np.searchsorted(lasts, np.arange(len(stamps_s)))]
    elapsed_s = np.cumsum(intervals_s)
    return np.asarray(stamps_s[last] - (elapsed_s[last] - elapsed_s))
