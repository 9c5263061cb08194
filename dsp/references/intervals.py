"""Beat-to-beat intervals: pairing the radar's with the ECG's, and their variability."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dsp.filters import local_median
from dsp.signals import BoolArray, FloatArray, Span
from dsp.spans import covered_s

_MAX_INTERVAL_S = 2.8
_GAP = 1.6  # times the usual interval: the chain has left beats out
_NORMAL_SHARE = 0.3  # how far a normal interval may lie from the usual one
_LAGS_S = (-0.5, 0.8)  # of the beat at the chest wall after the R peak, with room for alignment
_LAG_STEP_S = 0.005


def rmssd_ms(changes_ms: FloatArray) -> FloatArray:
    """From the changes between successive normal intervals, along the last axis."""
    return np.asarray(np.sqrt(np.mean(changes_ms**2, axis=-1)))


def pnn50_pct(changes_ms: FloatArray) -> FloatArray:
    """The share of those changes that exceed 50 ms."""
    return np.asarray(100 * np.mean(np.abs(changes_ms) > 50 + 1e-6, axis=-1))


def sdnn_ms(intervals_ms: FloatArray) -> FloatArray:
    """The sample standard deviation of the normal intervals."""
    return np.asarray(np.std(intervals_ms, axis=-1, ddof=1))


@dataclass(frozen=True)
class IntervalPairs:
    """One entry for each interval of the reference that can be trusted."""

    start_s: FloatArray
    end_s: FloatArray
    estimate_ms: FloatArray  # NaN where the radar has none
    normal: BoolArray  # both have an interval, and neither is ectopic or stray

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def reference_ms(self) -> FloatArray:
        return 1000 * (self.end_s - self.start_s)

    @property
    def errors_ms(self) -> FloatArray:
        """The size of the error of each interval that the radar has."""
        return np.abs(self.estimate_ms - self.reference_ms)[np.isfinite(self.estimate_ms)]

    @property
    def normal_ms(self) -> FloatArray:
        """(2, intervals): the radar's and the reference's."""
        return np.array([self.estimate_ms, self.reference_ms])[:, self.normal]

    @property
    def changes_ms(self) -> FloatArray:
        """(2, changes), between normal intervals that share a beat."""
        touching = self.end_s[self.normal][:-1] == self.start_s[self.normal][1:]
        return np.asarray(np.diff(self.normal_ms)[:, touching])

    def during(self, span: Span) -> "IntervalPairs":
        return self.where((self.start_s >= span.start_s) & (self.end_s <= span.end_s))

    def where(self, kept: BoolArray) -> "IntervalPairs":
        return IntervalPairs(*(column[kept] for column in vars(self).values()))


def pair_intervals(
    beats_s: FloatArray, reference_s: FloatArray, poor: Sequence[Span] = ()
) -> IntervalPairs:
    """Give each reference interval the radar's interval that holds its middle.

    No pair is dropped for its error. Only the radar's own beats say where it has a gap, and the
    constant lag that is taken out changes no interval.
    """
    trusted = covered_s(poor, reference_s[:-1], reference_s[1:]) < 1e-6
    estimate_ms, normal = np.full(len(trusted), np.nan), np.zeros(len(trusted), dtype=bool)
    if len(beats_s) > 1 and len(trusted):
        intervals_s, relative = np.diff(beats_s), _against_usual(beats_s)
        middles_s = (reference_s[:-1] + reference_s[1:]) / 2 + _lag_s(beats_s, reference_s)
        index = np.searchsorted(beats_s, middles_s) - 1
        inside = (index >= 0) & (index < len(intervals_s))
        index = index.clip(0, len(intervals_s) - 1)
        found = inside & (relative[index] < _GAP) & (intervals_s[index] < _MAX_INTERVAL_S)
        estimate_ms[found] = 1000 * intervals_s[index[found]]
        deviations = np.maximum(abs(relative[index] - 1), abs(_against_usual(reference_s) - 1))
        normal = found & (deviations <= _NORMAL_SHARE)
    return IntervalPairs(reference_s[:-1], reference_s[1:], estimate_ms, normal).where(trusted)


def _against_usual(beats_s: FloatArray) -> FloatArray:
    intervals_s = np.diff(beats_s)
    return np.asarray(intervals_s / np.maximum(local_median(intervals_s, 11), 1e-9))


def _lag_s(beats_s: FloatArray, reference_s: FloatArray) -> float:
    """The commonest time from a reference beat to a radar beat."""
    near = np.searchsorted(reference_s, beats_s)[:, None] + np.arange(-4, 3)
    lags_s = beats_s[:, None] - reference_s[near.clip(0, len(reference_s) - 1)]
    edges_s = np.arange(*_LAGS_S, _LAG_STEP_S)
    counts = np.histogram(lags_s[(near >= 0) & (near < len(reference_s))], edges_s)[0]
    density = ndimage.gaussian_filter1d(counts.astype(np.float64), 3, mode="constant")
    return float(edges_s[density.argmax()])
