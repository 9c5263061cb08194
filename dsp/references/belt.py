"""The breathing reference: breaths and pauses from a belt, and where it cannot be believed."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from dsp.estimates import RateWindow, ReferenceRates
from dsp.filters import MAX_CUTOFF, peak_offsets, zero_phase
from dsp.references.conditioning import at_rails, decimated, gaps, single_channel
from dsp.references.rates import event_rates
from dsp.signals import FloatArray, IntArray, Span, Waveform
from dsp.spans import bounds, covered_s, merged, runs, spans_where, uncovered, within

_WORKING_RATE_HZ = 16.0
_MAX_IGNORED_GAP_S = 0.25
_MIN_CUTOFF_HZ, _MAX_CUTOFF_HZ, _CUTOFF_PER_RATE = 0.7, 2.5, 2.5  # of the low-pass
_MAX_NOISE_SHARE, _MIN_DEPTH_TO_NOISE = 0.2, 6  # noise over usual depth; a breath over noise
_BREATH_SHARE = 0.25  # of the depth of the breaths nearby
_STILL_SHARE = 0.2
_MIN_PAUSE_S = 6.0
_MAX_PAUSE_S = 90.0  # stillness for longer is a belt that has come off
_MAX_PAUSE_SHARE = 0.2  # of a window that still gets a rate
_MIN_CYCLES = 10  # to tell order from chance
_MAX_DISORDER = 0.9  # quiet breathing scores about 0.25, speech 0.5 and noise 1.2
_MIN_LENGTH_SHARE = 0.4  # of the length of the breaths nearby
_MAX_BREATH_S = 26.0  # 3 breaths/min, with room for its variation


def breathing_reference(belt: Waveform, windows: Sequence[Span]) -> ReferenceRates:
    """Compute reference breathing rates from a belt.

    Args:
        belt: The signal in any unit, rising on inhalation.
        windows: The windows that each get one rate.

    Returns:
        The rates, the breaths timed at the end of inhalation, the pauses and the poor intervals.
    """
    belt = single_channel(belt)
    breaths_s, pauses, faults = _read(belt)
    poor = merged(faults + uncovered(belt.span, windows, slack_s=1.0))
    starts_s, ends_s = bounds(windows)
    held = covered_s(pauses, starts_s, ends_s) > _MAX_PAUSE_SHARE * (ends_s - starts_s)
    invalid = covered_s(poor, starts_s, ends_s) > 1e-6
    rates = []
    for index, rate in enumerate(event_rates(breaths_s, windows)):
        bpm = rate.bpm or _slow_rate(breaths_s, rate.span, [*poor, *pauses])
        rates.append(RateWindow(rate.start_s, rate.end_s, None if (held | invalid)[index] else bpm))
    return ReferenceRates(tuple(rates), breaths_s, poor, pauses)


def _slow_rate(breaths_s: FloatArray, window: Span, breaks: list[Span]) -> float | None:
    """For a window with fewer than two breaths: the intervals that reach into it, by overlap."""
    first, stop = np.searchsorted(breaths_s, [window.start_s, window.end_s])
    around_s = breaths_s[max(first - 1, 0) : stop + 1]
    intervals_s = np.diff(around_s)
    shares_s = np.diff(np.clip(around_s, window.start_s, window.end_s))
    shares_s[covered_s(breaks, around_s[:-1], around_s[1:]) > 0] = 0
    if shares_s.sum() < 0.25 * window.duration_s:
        return None
    return float(np.average(60 / intervals_s, weights=shares_s))


def _low_passed(values: FloatArray, rate_hz: float, cutoff_hz: float) -> FloatArray:
    sections = signal.butter(3, min(cutoff_hz, MAX_CUTOFF * rate_hz), fs=rate_hz, output="sos")
    return zero_phase(sections, values, round(2 * rate_hz / cutoff_hz))


def _read(belt: Waveform) -> tuple[FloatArray, tuple[Span, ...], list[Span]]:
    """The breaths, the pauses and the stretches of poor signal."""
    if belt.span.duration_s < 3 or belt.rate_hz < 1:
        return np.empty(0), (), [belt.span]
    thin = decimated(belt, _WORKING_RATE_HZ)
    rate_hz = thin.rate_hz
    smooth = _low_passed(thin.values, rate_hz, _MAX_CUTOFF_HZ)
    # What lies above any breathing rate tells how much noise lies below it.
    noise_power = ndimage.uniform_filter1d((thin.values - smooth) ** 2, round(4 * rate_hz))
    noise = np.sqrt(np.abs(noise_power))
    peaks, depths = _breaths(smooth, noise, rate_hz)
    if len(peaks) > 2:  # again, without the heartbeat and ripple that lie well above this rate
        fast_s = float(np.quantile(np.diff(peaks), 0.1)) / rate_hz
        cutoff_hz = max(_MIN_CUTOFF_HZ, _CUTOFF_PER_RATE / fast_s)
        smooth = _low_passed(thin.values, rate_hz, min(_MAX_CUTOFF_HZ, cutoff_hz))
        peaks, depths = _breaths(smooth, noise, rate_hz)
    if not len(peaks):
        return np.empty(0), (), [belt.span]
    breaths_s = thin.start_s + (peaks + peak_offsets(smooth, peaks)) / rate_hz
    usual_depth = np.interp(np.arange(len(thin)), peaks, _local_percentile(depths, 50, 9))

    faults = gaps(belt, _MAX_IGNORED_GAP_S)
    faults += spans_where(noise > _MAX_NOISE_SHARE * usual_depth, thin, 1.0)
    still = _still_spans(Waveform(smooth, rate_hz, thin.start_s), usual_depth, breaths_s)
    railed = spans_where(at_rails(belt), belt, 4.0)
    pauses = []
    for span in still:
        raw = belt.crop(Span(span.start_s + 1.5, span.end_s - 1.5)).values
        # A worn belt always varies a little; a recording that never does is a computed one.
        flat = np.ptp(raw) == 0 and covered_s(railed, *bounds([span]))[0] > 0
        broken = covered_s(faults, *bounds([span]))[0] > 0.2 * span.duration_s
        if flat or broken or span.duration_s > _MAX_PAUSE_S:
            faults.append(span)
        else:
            pauses.append(span)
    faults += _erratic(smooth, peaks, depths, breaths_s, pauses)
    breaths_s = breaths_s[~within(breaths_s, faults + pauses)]
    edges_s = np.r_[belt.span.start_s, breaths_s, belt.span.end_s]
    silent_s = np.diff(edges_s) - covered_s(pauses, edges_s[:-1], edges_s[1:])
    faults += [Span(*edges_s[i : i + 2].tolist()) for i in np.flatnonzero(silent_s > _MAX_BREATH_S)]
    return breaths_s, tuple(pauses), faults


def _erratic(
    smooth: FloatArray,
    peaks: IntArray,
    depths: FloatArray,
    breaths_s: FloatArray,
    pauses: list[Span],
) -> list[Span]:
    """Cycles that are a tug on the belt, or the wandering of one that nobody wears.

    Noise changes its length and depth from each cycle to the next, and falters as it rises.
    """
    starts_s, ends_s = breaths_s[:-1], breaths_s[1:]
    cycles = np.flatnonzero(covered_s(pauses, starts_s, ends_s) == 0)
    if len(cycles) < _MIN_CYCLES:
        return []
    climbed = np.add.reduceat(np.maximum(np.diff(smooth), 0), peaks)[:-1]
    height = smooth[peaks[1:]] - np.minimum.reduceat(smooth, peaks)[:-1]
    lengths_s = (ends_s - starts_s)[cycles]
    change = np.abs(np.diff(np.log([lengths_s, depths[cycles]]))).sum(axis=0)
    disorder = np.r_[change[0], change] + (climbed / height - 1)[cycles]
    bad = _local_percentile(disorder, 50, 21) > _MAX_DISORDER
    bad |= lengths_s < _MIN_LENGTH_SHARE * _local_percentile(lengths_s, 50, 9)
    return [Span(float(starts_s[i]), float(ends_s[i])) for i in cycles[bad]]


def _local_percentile(values: FloatArray, percentile: float, count: int) -> FloatArray:
    size = min(count, len(values))
    return np.asarray(ndimage.percentile_filter(values, percentile, size, mode="mirror"))


def _breaths(smooth: FloatArray, noise: FloatArray, rate_hz: float) -> tuple[IntArray, FloatArray]:
    """The peaks that are breaths, and their depths."""
    reach = round(2 * _MAX_BREATH_S * rate_hz)
    peaks, found = signal.find_peaks(smooth, prominence=1e-6, wlen=reach)
    depths = found["prominences"]
    clear = depths > _MIN_DEPTH_TO_NOISE * noise[peaks]
    peaks, depths = peaks[clear], depths[clear]
    if not len(peaks):
        return peaks, depths
    # The deepest breath of each 20 s, then its usual value: sighs and holds count for little.
    block = round(5 * rate_hz)
    deepest = np.zeros(len(smooth) // block + 1)
    np.maximum.at(deepest, peaks // block, depths)
    nearby = _local_percentile(ndimage.maximum_filter1d(deepest, 3), 50, 13)
    overall = np.quantile(ndimage.maximum_filter1d(deepest, 5), 0.75)
    usual = np.maximum(nearby, 0.4 * overall)[peaks // block]
    deep = depths > _BREATH_SHARE * usual
    return peaks[deep], depths[deep]


def _still_spans(smooth: Waveform, usual_depth: FloatArray, breaths_s: FloatArray) -> list[Span]:
    """Where the chest rests for much longer than it does between two breaths."""
    usual_s = float(np.median(np.diff(breaths_s))) if len(breaths_s) > 1 else 0.0
    size = round(max(_MIN_PAUSE_S, min(0.9 * usual_s, 18.0)) * smooth.rate_hz) | 1
    swing = ndimage.maximum_filter1d(smooth.values, size)
    swing -= ndimage.minimum_filter1d(smooth.values, size)
    quiet = swing < _STILL_SHARE * usual_depth
    quiet[: size // 2] = quiet[len(quiet) - size // 2 :] = False
    edges = runs(quiet) + np.array([-(size // 2), size // 2])
    return list(merged(Span(*pair) for pair in (smooth.start_s + edges / smooth.rate_hz).tolist()))
