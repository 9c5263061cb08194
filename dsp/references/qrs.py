"""Finds the QRS complexes of one ECG lead, at a cost linear in its length.

Every bump of steep activity is a candidate. The beats are the chain of candidates that best
trades their size against a steady rhythm: a tall early beat stays, a noise spike between two
beats on time goes, and a small beat where one is due is kept.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from dsp.filters import local_median, peak_offsets
from dsp.references.conditioning import band_passed
from dsp.signals import FloatArray, IntArray, Waveform

MAX_INTERVAL_S = 2.8  # 25 bpm, with room for its variation
_REFRACTORY_S = 0.19  # 260 bpm, likewise
_T_WAVE_S = 0.40  # how long after a beat its T wave may peak
_P_WAVE_S = 0.30
_MAX_T_TO_QRS, _MIN_QRS_TO_P = 0.6, 1.6  # ratios of size
_QRS_BAND_HZ, _SHAPE_BAND_HZ = (8, 22), (2, 35)
_MIN_SIZE = 0.08  # of the local beat size, for a candidate
_BEAT_SHARE = 0.40  # of the local beat size: where size speaks neither for nor against
_RHYTHM_WEIGHT = 1.0
_LOOK_BACK = 16  # candidates, which span at least the longest interval


@dataclass(frozen=True)
class Complexes:
    """The beats of a lead, with what is needed to judge them."""

    times_s: FloatArray
    size: FloatArray
    contrast: FloatArray  # size over the activity between the beats around it
    correlation: FloatArray  # best correlation with one of the beats nearby


def find_complexes(ecg: Waveform) -> Complexes:
    """Detect the QRS complexes of an ECG that has no gaps."""
    rate_hz = ecg.rate_hz
    steep = band_passed(ecg, *_QRS_BAND_HZ)
    power = ndimage.gaussian_filter1d(steep**2, 0.025 * rate_hz, truncate=3)
    activity = np.sqrt(power) + 1e-12
    candidates = signal.find_peaks(np.r_[0, activity, 0], distance=max(1, 0.15 * rate_hz))[0] - 1
    level, floor = _levels(activity, rate_hz, candidates)
    size = activity[candidates] / level
    candidates, size, floor = (column[size > _MIN_SIZE] for column in (candidates, size, floor))
    times_s = candidates / rate_hz
    score = np.log(np.minimum(size, 1.0) / _BEAT_SHARE)
    chosen = _best_chain(times_s, size, score, None)

    shape = band_passed(ecg, *_SHAPE_BAND_HZ)
    if len(chosen) > 3:
        usual_s = local_median(np.diff(times_s[chosen]), 11)
        usual_s = np.interp(times_s, times_s[chosen[1:]], usual_s)
        chosen = _best_chain(times_s, size, score, usual_s)
    peaks = candidates[chosen]
    positions = _r_peaks(shape, peaks, rate_hz)
    return Complexes(
        ecg.start_s + positions / rate_hz,
        activity[peaks],
        activity[peaks] / floor[chosen],
        _neighbour_correlation(shape, positions, rate_hz),
    )


def _levels(activity: FloatArray, rate_hz: float, at: IntArray) -> tuple[FloatArray, FloatArray]:
    """The usual size of a beat, and of the activity between beats, around each sample `at`."""
    block = max(1, round(0.5 * rate_hz))
    blocks = np.pad(activity, (0, -len(activity) % block), mode="reflect").reshape(-1, block)
    tallest = ndimage.maximum_filter1d(blocks.max(axis=1), 5)  # holds a beat even at 25 bpm
    level = local_median(tallest, 15)
    floor = ndimage.uniform_filter1d(np.quantile(blocks, 0.25, axis=1), 3)
    return level[at // block], np.maximum(floor[at // block], 1e-12)


def _best_chain(
    times_s: FloatArray, size: FloatArray, score: FloatArray, usual_s: FloatArray | None
) -> IntArray:
    """The indices of the beats, by dynamic programming over the candidates."""
    count = len(times_s)
    earlier = np.arange(count)[:, None] - np.arange(1, _LOOK_BACK + 1)
    known = np.maximum(earlier, 0)
    gap_s = np.maximum(times_s[:, None] - times_s[known], 1e-3)
    ratio = size[:, None] / size[known]
    t_wave = (gap_s < _T_WAVE_S) & (ratio < _MAX_T_TO_QRS)
    after_p_wave = (gap_s < _P_WAVE_S) & (ratio > _MIN_QRS_TO_P)
    cost = t_wave.astype(float) + after_p_wave
    restart = 0.0
    if usual_s is not None:
        restart = 1.2 * _RHYTHM_WEIGHT
        cost += np.minimum(_RHYTHM_WEIGHT * 2 * np.log(gap_s / usual_s[:, None]) ** 2, restart)
    cost[(gap_s < _REFRACTORY_S) | (earlier < 0)] = math.inf

    totals: list[float] = []
    links: list[int] = []
    settled, settled_at = 0.0, -1  # the best chain that ends before the look-back
    for index, gain in enumerate(score.tolist()):
        if (old := index - _LOOK_BACK - 1) >= 0 and totals[old] > settled:
            settled, settled_at = totals[old], old
        best, link = settled - (restart if settled_at >= 0 else 0.0), settled_at
        for back, step_cost in enumerate(cost[index, :index].tolist(), 1):
            if (total := totals[index - back] - step_cost) > best:
                best, link = total, index - back
        totals.append(best + gain)
        links.append(link)
    chain = []
    index = int(np.argmax(totals)) if count else -1
    while index >= 0:
        chain.append(index)
        index = links[index]
    return np.array(chain[::-1], dtype=np.int64)


def _cuts(values: FloatArray, centres: IntArray, half: int) -> FloatArray:
    return values.take(centres[:, None] + np.arange(-half, half + 1), mode="clip")


def _r_peaks(shape: FloatArray, peaks: IntArray, rate_hz: float) -> FloatArray:
    """Each complex's main deflection, in samples.

    The lead's usual polarity wins unless a beat clearly points the other way: hopping between
    an R and an S of like size would add jitter to the intervals.
    """
    if not len(peaks):
        return np.empty(0)
    half = max(1, round(0.06 * rate_hz))
    cuts = _cuts(shape, peaks, half)
    up, down = cuts.max(axis=1), -cuts.min(axis=1)
    if np.median(down - up) > 0:
        cuts, up, down = -cuts, down, up
    offsets = np.where(down > 2.5 * up, cuts.argmin(axis=1), cuts.argmax(axis=1)) - half
    tops = np.clip(peaks + offsets, 0, len(shape) - 1)
    return np.asarray(tops + peak_offsets(shape, tops))


def _neighbour_correlation(shape: FloatArray, positions: FloatArray, rate_hz: float) -> FloatArray:
    """Return each beat's best correlation within three beats, so ectopic beats match each other."""
    offsets = np.arange(-0.16, 0.24, 0.01) * rate_hz
    cuts = ndimage.map_coordinates(shape, [positions[:, None] + offsets], order=1, mode="nearest")
    cuts -= cuts.mean(axis=1, keepdims=True)
    cuts /= np.linalg.norm(cuts, axis=1, keepdims=True) + 1e-30
    best = np.zeros(len(cuts))
    for lag in (1, 2, 3):
        match = np.einsum("ij,ij->i", cuts[lag:], cuts[:-lag])
        best[lag:] = np.maximum(best[lag:], match)
        best[:-lag] = np.maximum(best[:-lag], match)
    return best
