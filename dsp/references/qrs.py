"""Finds the QRS complexes of one ECG lead, at a cost linear in its length.

Every bump of steep activity is a candidate, with a score for its size, sharpness and shape. The
beats are the chain of candidates that best trades those scores against a steady rhythm. Rhythm
counts in proportion to the noise: a clean lead is believed however irregular its beats are.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from dsp.filters import local_median, peak_offsets
from dsp.references.conditioning import band_passed
from dsp.signals import BoolArray, FloatArray, IntArray, Waveform

MAX_INTERVAL_S = 2.8  # 25 bpm, with room for its variation
_REFRACTORY_S = 0.19  # 260 bpm, likewise
_SHAPE_BAND_HZ = (2, 35)
_MIN_SIZE = 0.06  # of the local beat size, for a candidate
_MIN_MODEL_SIZE = 0.4  # likewise, for one that others' shapes are compared with
_MODELS_EACH_SIDE = 20
_LOOK_BACK = 16  # candidates, which span at least the longest interval


@dataclass(frozen=True)
class _Band:
    """A band, in which a candidate scores zero at `of_beat` x beat size + `of_floor` x floor."""

    hz: tuple[float, float]
    of_beat: float
    of_floor: float


# The numbers from here to `_MAX_RHYTHM_COST` are in natural logarithms of size where they are
# scores or costs. They were set on the records and the spliced rhythms of
# `benchmarks/accuracy_references.py`, which scores any change to them.
_STEEP = _Band((8, 22), 0.16, 1.2)
_NARROW = _Band((15, 35), 0.14, 2.0)  # shows a small normal beat beside large ectopic ones
_WIDE = _Band((4, 14), 0.3, 1.3)  # shows a broad ectopic beat among sharp normal ones
_SHARPNESS_WEIGHT, _NEUTRAL_SHARPNESS = 0.3, 0.25  # narrow over wide; P and T waves lie below
_OVERSIZE_WEIGHT = 0.3
_LIKENESS_WEIGHT, _NEUTRAL_LIKENESS = 1.6, 0.75
_T_WAVE_S, _P_WAVE_S = (0.36, 0.48), (0.26, 0.36)  # a neighbour's distance: surely, and no longer
_MAX_T_TO_QRS, _MAX_P_TO_QRS = 0.7, 1.2  # ratios of size; the second in the wide band
_T_WAVE_COST, _P_WAVE_COST = 0.6, 0.5  # for lying where a larger candidate's wave would
_T_LINK_COST, _P_LINK_COST = 0.6, 2.5  # for taking both that candidate and its wave
_EARLY_S, _EARLY_SHARE = (0.26, 0.38), (0.4, 0.7)  # too early for a beat, as time and as interval
_CLEAN_DOUBT, _DOUBT_PER_NOISE = 0.18, 5.0
_MAX_RHYTHM_COST = 1.2


@dataclass(frozen=True)
class Complexes:
    """The beats of a lead, with what is needed to judge them."""

    times_s: FloatArray
    size: FloatArray
    contrast: FloatArray  # size over the activity between the beats around it
    correlation: FloatArray  # best correlation with one of the beats nearby


@dataclass(frozen=True)
class _Sizes:
    """The candidates' activity in one band, with that of the beats and the floor around each."""

    band: _Band
    own: FloatArray
    beat: FloatArray
    floor: FloatArray

    @property
    def score(self) -> FloatArray:
        neutral = self.band.of_beat * self.beat + self.band.of_floor * self.floor
        return np.asarray(np.log(np.minimum(self.own, self.beat) / neutral))


def find_complexes(ecg: Waveform) -> Complexes:
    """Detect the QRS complexes of an ECG that has no gaps."""
    rate_hz = ecg.rate_hz
    activity = _activity(ecg, _STEEP)
    at = signal.find_peaks(np.r_[0, activity, 0], distance=max(1, 0.15 * rate_hz))[0] - 1
    at = at[activity[at] > _MIN_SIZE * _sizes(_STEEP, activity, rate_hz, at).beat]
    times_s = at / rate_hz
    steep = _sizes(_STEEP, activity, rate_hz, at)
    narrow, wide = (_sizes(band, _activity(ecg, band), rate_hz, at) for band in (_NARROW, _WIDE))
    shape = band_passed(ecg, *_SHAPE_BAND_HZ)

    doubt = np.minimum(1, _CLEAN_DOUBT + _DOUBT_PER_NOISE * steep.floor / steep.beat)
    likeness = _likeness(shape, at, steep.own > _MIN_MODEL_SIZE * steep.beat, rate_hz)
    shape_score = _LIKENESS_WEIGHT * (np.clip(likeness, 0.5, 1) - _NEUTRAL_LIKENESS)
    score = _size_score(steep, narrow, wide) - _wave_cost(times_s, steep.own, wide.own)
    # In a clean lead, a shape that is seen only once is an ectopic beat rather than noise.
    score += np.maximum(shape_score, shape_score * np.minimum(1, 1.5 * doubt))

    chosen = _best_chain(times_s, steep.own, score, None, doubt)
    if len(beats_s := times_s[chosen]) > 3:
        # Over two intervals, since an early beat and the pause after it make up two usual ones.
        usual_s = local_median((beats_s[2:] - beats_s[:-2]) / 2, 11)
        usual_s = np.interp(times_s, beats_s[1:-1], usual_s)
        chosen = _best_chain(times_s, steep.own, score, usual_s, doubt)
    positions = _r_peaks(shape, at[chosen], rate_hz)
    return Complexes(
        ecg.start_s + positions / rate_hz,
        steep.own[chosen],
        (steep.own / steep.floor)[chosen],
        _neighbour_correlation(shape, positions, rate_hz),
    )


def _activity(ecg: Waveform, band: _Band) -> FloatArray:
    """The lead's amplitude in a band, smoothed over the width of a complex."""
    low_hz, high_hz = band.hz
    power = band_passed(ecg, min(low_hz, ecg.rate_hz / 4), high_hz) ** 2
    smoothed: FloatArray = ndimage.gaussian_filter1d(power, 0.025 * ecg.rate_hz, truncate=3)
    return np.sqrt(smoothed) + 1e-12


def _sizes(band: _Band, activity: FloatArray, rate_hz: float, at: IntArray) -> _Sizes:
    block = max(1, round(0.5 * rate_hz))
    blocks = np.pad(activity, (0, -len(activity) % block), mode="reflect").reshape(-1, block)
    tallest = ndimage.maximum_filter1d(blocks.max(axis=1), 5)  # holds a beat even at 25 bpm
    beat = local_median(tallest, 15)
    floor = ndimage.uniform_filter1d(np.quantile(blocks, 0.25, axis=1), 3)
    return _Sizes(band, activity[at], beat[at // block], np.maximum(floor[at // block], 1e-12))


def _size_score(steep: _Sizes, narrow: _Sizes, wide: _Sizes) -> FloatArray:
    """Score each candidate in the band that suits it best: as a sharp beat, or as a broad one."""
    sharpness = np.maximum(narrow.own - narrow.floor, 1e-12) / wide.own
    as_sharp = np.maximum(steep.score, narrow.score)
    as_sharp += _SHARPNESS_WEIGHT * np.clip(np.log(sharpness / _NEUTRAL_SHARPNESS), -1, 0.7)
    oversize = np.log(np.clip(steep.own / steep.beat, 1, 2))
    return np.asarray(np.maximum(as_sharp, wide.score) + _OVERSIZE_WEIGHT * oversize)


def _as_wave(gap_s: FloatArray, within_s: tuple[float, float], excess: FloatArray) -> FloatArray:
    """From 0 to 1, how far a bump is a neighbour's wave. It is not, up to an `excess` of 1."""
    return np.asarray(np.interp(gap_s, within_s, (1, 0)) * np.clip(2 * np.log(excess), 0, 1))


def _wave_cost(times_s: FloatArray, steep: FloatArray, wide: FloatArray) -> FloatArray:
    """What each candidate loses for being a neighbour's T or P wave, be that chosen or not."""
    t_wave, p_wave = np.zeros((2, len(times_s)))
    for lag in (1, 2):
        gap_s = times_s[lag:] - times_s[:-lag]
        follows = _as_wave(gap_s, _T_WAVE_S, _MAX_T_TO_QRS * steep[:-lag] / steep[lag:])
        precedes = _as_wave(gap_s, _P_WAVE_S, _MAX_P_TO_QRS * wide[lag:] / wide[:-lag])
        t_wave[lag:] = np.maximum(t_wave[lag:], follows)
        p_wave[:-lag] = np.maximum(p_wave[:-lag], precedes)
    return np.asarray(_T_WAVE_COST * t_wave + _P_WAVE_COST * p_wave)


def _likeness(shape: FloatArray, at: IntArray, is_model: BoolArray, rate_hz: float) -> FloatArray:
    """Each candidate's second-best correlation with the large ones nearby. Noise never recurs."""
    models = np.flatnonzero(is_model)
    best, second = np.zeros((2, len(at)))
    if not len(models):
        return np.asarray(second)
    cuts = _unit_cuts(shape, _r_peaks(shape, at, rate_hz), (-0.12, 0.16), rate_hz)
    own = np.arange(len(at))
    nearest = np.searchsorted(models, own)
    for lag in range(-_MODELS_EACH_SIDE, _MODELS_EACH_SIDE + 1)[: len(models)]:
        other = models[(nearest + lag) % len(models)]
        match = np.where(other == own, 0, np.einsum("ij,ij->i", cuts, cuts[other]))
        best, second = np.maximum(best, match), np.maximum(second, np.minimum(best, match))
    return np.asarray(second)


def _best_chain(
    times_s: FloatArray,
    size: FloatArray,
    score: FloatArray,
    usual_s: FloatArray | None,
    doubt: FloatArray,
) -> IntArray:
    """Choose the beats by dynamic programming over the candidates.

    Args:
        times_s: Of the candidates.
        size: Their activity.
        score: What each adds to a chain.
        usual_s: The usual interval around each, or None to ignore the rhythm.
        doubt: From 0 to 1, how much the rhythm counts at each.

    Returns:
        The indices of the beats.
    """
    count = len(times_s)
    earlier = np.arange(count)[:, None] - np.arange(1, _LOOK_BACK + 1)
    known = np.maximum(earlier, 0)
    gap_s = np.maximum(times_s[:, None] - times_s[known], 1e-3)
    ratio = size[:, None] / size[known]
    cost = _T_LINK_COST * _as_wave(gap_s, _T_WAVE_S, _MAX_T_TO_QRS / ratio)
    cost += _P_LINK_COST * _as_wave(gap_s, _P_WAVE_S, ratio)
    restarts = [0.0] * count
    if usual_s is not None:
        restarts = (_MAX_RHYTHM_COST * doubt).tolist()
        share = gap_s / usual_s[:, None]
        cost += doubt[:, None] * np.minimum(2 * np.log(share) ** 2, _MAX_RHYTHM_COST)
        cost += np.interp(gap_s, _EARLY_S, (1, 0)) * np.interp(share, _EARLY_SHARE, (1, 0))
    cost[(gap_s < _REFRACTORY_S) | (earlier < 0)] = math.inf

    totals: list[float] = []
    links: list[int] = []
    settled, settled_at = 0.0, -1  # the best chain that ends before the look-back
    for index, gain in enumerate(score.tolist()):
        if (old := index - _LOOK_BACK - 1) >= 0 and totals[old] > settled:
            settled, settled_at = totals[old], old
        best, link = settled - (restarts[index] if settled_at >= 0 else 0.0), settled_at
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


def _unit_cuts(
    shape: FloatArray, positions: FloatArray, around_s: tuple[float, float], rate_hz: float
) -> FloatArray:
    """The lead around each position, scaled so that the product of two is their correlation."""
    offsets = np.arange(*around_s, 0.01) * rate_hz
    cuts = ndimage.map_coordinates(shape, [positions[:, None] + offsets], order=1, mode="nearest")
    cuts -= cuts.mean(axis=1, keepdims=True)
    return np.asarray(cuts / (np.linalg.norm(cuts, axis=1, keepdims=True) + 1e-30))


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
    cuts = _unit_cuts(shape, positions, (-0.16, 0.24), rate_hz)
    best = np.zeros(len(cuts))
    for lag in (1, 2, 3):
        match = np.einsum("ij,ij->i", cuts[lag:], cuts[:-lag])
        best[lag:] = np.maximum(best[lag:], match)
        best[:-lag] = np.maximum(best[:-lag], match)
    return best
