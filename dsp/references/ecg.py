"""The heart reference: beats, and where the lead cannot be believed."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from dsp.estimates import ReferenceRates
from dsp.filters import local_median
from dsp.references.conditioning import (
    at_rails,
    decimated,
    gaps,
    single_channel,
    unchanging,
    without_hum,
)
from dsp.references.qrs import MAX_INTERVAL_S, Complexes, find_complexes
from dsp.references.rates import event_rates
from dsp.signals import BoolArray, FloatArray, Span, Waveform
from dsp.spans import bounds, covered_s, merged, runs, spans_where, uncovered, within

_WORKING_RATE_HZ = 200.0
_MIN_RATE_HZ = 40.0  # slower than this, a QRS complex falls between the samples
_MAX_IGNORED_GAP_S = 0.03  # too short to hide a complex
_MISSED_BEAT = 1.75  # times the longer intervals nearby


def detect_beats(ecg: Waveform) -> FloatArray:
    """The times of the R peaks. Stretches that hold no ECG have none."""
    return _read(ecg)[0]


def heart_reference(ecg: Waveform, windows: Sequence[Span]) -> ReferenceRates:
    """Compute reference heart rates from an ECG.

    Args:
        ecg: One lead, in any unit and of either polarity.
        windows: The windows that each get one rate.

    Returns:
        The rates, the R peaks, and the intervals of poor signal, whose windows have no rate.
    """
    beats_s, faults = _read(ecg)
    faults += uncovered(ecg.span, windows, slack_s=0.5)
    return _reference(beats_s, windows, faults + _skipped(beats_s))


def heart_reference_from_beats(beats_s: FloatArray, windows: Sequence[Span]) -> ReferenceRates:
    """Heart rates from beat times that another device or program found."""
    beats_s = np.unique(np.asarray(beats_s, dtype=np.float64))
    beats_s = beats_s[np.isfinite(beats_s)]
    return _reference(beats_s, windows, _skipped(beats_s))


def _reference(beats_s: FloatArray, windows: Sequence[Span], faults: list[Span]) -> ReferenceRates:
    if len(beats_s):
        beating = Span(float(beats_s[0]), float(beats_s[-1]))
        faults = faults + uncovered(beating, windows, MAX_INTERVAL_S)
    # A heart never pauses, so a window with too few beats is the reference's fault too.
    explained = covered_s(faults, *bounds(windows)) > 0
    rates = zip(event_rates(beats_s, windows), explained, strict=True)
    poor = merged(faults + [rate.span for rate, known in rates if rate.bpm is None and not known])
    return ReferenceRates(event_rates(beats_s, windows, poor), beats_s, poor)


def _skipped(beats_s: FloatArray) -> list[Span]:
    """Intervals so long that a beat has probably been missed."""
    intervals_s = np.diff(beats_s)
    if not len(intervals_s):
        return []
    longer_s = ndimage.percentile_filter(intervals_s, 70, min(11, len(intervals_s)), mode="mirror")
    skipped = np.flatnonzero(intervals_s > np.minimum(_MISSED_BEAT * longer_s, MAX_INTERVAL_S))
    return [Span(float(beats_s[i]), float(beats_s[i + 1])) for i in skipped]


def _read(ecg: Waveform) -> tuple[FloatArray, list[Span]]:
    """The beats, and the stretches of poor signal."""
    ecg = single_channel(ecg)
    if ecg.span.duration_s < 1 or ecg.rate_hz < _MIN_RATE_HZ:
        return np.empty(0), [ecg.span]
    dead = gaps(ecg, _MAX_IGNORED_GAP_S)
    dead += spans_where(unchanging(ecg), ecg, MAX_INTERVAL_S)
    stuck = at_rails(ecg)
    if np.count_nonzero(stuck) < 0.5 * len(ecg):  # otherwise it is a noiseless baseline
        dead += spans_where(stuck, ecg, 0.25)
    found = find_complexes(without_hum(decimated(ecg, _WORKING_RATE_HZ)))
    if len(found.times_s) < 2:
        return np.empty(0), [ecg.span]
    noise, doubtful = _signal_quality(found)
    edges = [Span(span.start_s - 0.05, span.end_s + 0.05) for span in dead]
    beats_s = found.times_s[~noise & ~within(found.times_s, edges)]
    around_s = np.r_[ecg.span.start_s, found.times_s, ecg.span.end_s]
    unsure = [Span(float(around_s[a]), float(around_s[b + 1])) for a, b in runs(noise | doubtful)]
    return beats_s, dead + unsure


def _signal_quality(found: Complexes) -> tuple[BoolArray, BoolArray]:
    """Which detections are no ECG at all, and which are too noisy to count on.

    Peaks picked from noise neither stand out nor resemble each other; those picked from hum
    resemble each other but do not stand out at all. The crackle of a bad contact does both, but
    is random in size as well as in timing, which no rhythm of the heart is.
    """

    contrast, correlation = local_median(found.contrast, 11), local_median(found.correlation, 11)
    noise = (contrast < 1.5) | ((contrast < 3.5) & (correlation < 0.75))
    contrast, correlation = local_median(found.contrast, 3), local_median(found.correlation, 3)
    doubtful = (contrast < 1.5) | ((contrast < 5) & (correlation < 0.7)) | (correlation < 0.5)
    if len(found.times_s) > 10:
        intervals_s = np.diff(found.times_s, prepend=2 * found.times_s[0] - found.times_s[1])
        # Against earlier beats too, since ectopic beats often recur every second to fourth beat.
        timing, size = (
            np.min([local_median(np.abs(logs - np.roll(logs, n)), 31) for n in range(1, 5)], axis=0)
            for logs in np.log([intervals_s, found.size])
        )
        doubtful |= (timing > 0.25) & (size > 0.25)
    return noise, doubtful
