"""The heart waveform, from the modes that are not harmonics of breathing (Waterloo 5.4.1)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, signal

from dsp.estimates import RateWindow
from dsp.published.base import BandStep, Motion, bpm_nearest, setting
from dsp.published.motion.vmd import vmd
from dsp.published.rates.fusion import inliers
from dsp.signals import BoolArray, FloatArray, IntArray, Span
from dsp.spans import merged

_BLOCKS_AT_ONCE = 4  # keeps the decomposition's arrays in the cache
_PADDING = 8  # of a mode's spectrum, in lengths of the block
_MIN_HARMONICS = 2  # the study rebuilds no waveform from fewer
_SCORED_HARMONICS = 4  # those of a resting heart that lie in the study's band
_HARMONIC_TOLERANCE = 0.03  # of a harmonic's rate: about the heart's variation within a block
_BELOW_THE_BAND = 0.94  # a band-pass still lets a fundamental through at this share of its edge


def is_breathing(
    rates_hz: FloatArray, breathing_hz: float | None, tolerance_hz: float, harmonics: int
) -> BoolArray:
    """Mark the modes that lie on a harmonic of breathing.

    Args:
        rates_hz: Each mode's rate.
        breathing_hz: The breathing rate, if there is one.
        tolerance_hz: How near to a multiple of it a mode must lie.
        harmonics: The highest multiple. Those above it are weak, and the heart often lies on one.
    """
    if not breathing_hz:
        return np.zeros(len(rates_hz), dtype=bool)
    order = np.round(rates_hz / breathing_hz)
    return np.asarray((abs(rates_hz - order * breathing_hz) <= tolerance_hz) & (order <= harmonics))


def select_harmonics(
    rates_hz: FloatArray, energies: FloatArray, band_hz: tuple[float, float]
) -> tuple[float, IntArray] | None:
    """Find the mode whose harmonics have the largest sum of amplitudes.

    Args:
        rates_hz: Each mode's rate.
        energies: Each mode's mean square.
        band_hz: Where the fundamental may lie.

    Returns:
        The fundamental's rate, and which harmonic of it each mode is, or 0 for none. None if no
        mode lies in the band.
    """
    fundamentals_hz = rates_hz[(rates_hz >= band_hz[0]) & (rates_hz <= band_hz[1])]
    if not len(fundamentals_hz):
        return None
    ratios = rates_hz / fundamentals_hz[:, None]
    orders = np.round(ratios).astype(np.int64)
    orders[abs(ratios - orders) > _HARMONIC_TOLERANCE * orders] = 0
    amplitudes = [np.sqrt((orders == n) @ energies) for n in range(1, _SCORED_HARMONICS + 1)]
    best = int(np.sum(amplitudes, axis=0).argmax())
    return float(fundamentals_hz[best]), orders[best]


@dataclass(frozen=True)
class _Heart:
    """What one block holds of the heart, in one range bin or in several."""

    rate_hz: float
    waveform: FloatArray
    harmonics: int


@dataclass(frozen=True)
class VmdHarmonics(BandStep):
    """Decomposes overlapping blocks of each track, and sums the heart's modes over the tracks.

    A track whose heart rate is an outlier is left out. The result also carries each block's rate,
    and the stretches that have too few harmonics for their beats to be timed.
    """

    low_hz: float = setting(0.8, 0.001, 1000)
    high_hz: float = setting(6.0, 0.001, 1000)
    modes: int = setting(10, 2, 32)
    width_hz: float = setting(0.2, 0.02, 10)  # where a mode's filter has fallen to half
    block_s: float = setting(20.0, 4, 3600)
    tolerance_bpm: float = setting(1.5, 0, 30)
    max_heart_bpm: float = setting(200.0, 30, 400)
    breathing_harmonics: int = setting(3, 0, 100)

    def __call__(self, motion: Motion) -> Motion:
        size = min(len(motion), round(self.block_s * motion.rate_hz))
        count = int(np.ceil(2 * (len(motion) - size) / size)) + 1
        firsts = np.linspace(0, len(motion) - size, count).round().astype(int)
        middles_s = motion.start_s + (firsts + size / 2) / motion.rate_hz
        span = motion.waveform().span
        edges_s = np.r_[span.start_s, (middles_s[1:] + middles_s[:-1]) / 2, span.end_s]
        fade = signal.windows.hann(size + 2)[1:-1]
        waveform, weight = np.zeros(len(motion)), np.zeros(len(motion))
        rates, untimed = [], []
        for group in np.array_split(np.arange(count), -(-count // _BLOCKS_AT_ONCE)):
            for index, modes in zip(group, self._modes(motion, firsts[group], size), strict=True):
                breathing_hz = _breathing_hz(motion, middles_s[index])
                heart = _combined([self._heart(m, motion.rate_hz, breathing_hz) for m in modes])
                nearest = Span(float(edges_s[index]), float(edges_s[index + 1]))
                block = slice(firsts[index], firsts[index] + size)
                weight[block] += fade
                if heart:
                    waveform[block] += fade * heart.waveform
                    rates.append(RateWindow(nearest.start_s, nearest.end_s, 60 * heart.rate_hz))
                if not heart or heart.harmonics < _MIN_HARMONICS:
                    untimed.append(nearest)
        return replace(
            motion,
            values=(waveform / weight)[:, None],
            fundamental=tuple(rates),
            untimed=merged([*motion.untimed, *untimed]),
        )

    def _modes(self, motion: Motion, firsts: IntArray, size: int) -> FloatArray:
        """Decompose the blocks that begin at `firsts` into (blocks, tracks, modes, samples)."""
        return vmd(
            np.array([motion.values[first : first + size].T for first in firsts]),
            self.modes,
            (motion.rate_hz / self.width_hz) ** 2,
            start=np.linspace(*self.band_hz(motion.rate_hz), self.modes) / motion.rate_hz,
            tolerance=1e-5,
            iterations=200,
        )[0]

    def _heart(
        self, modes: FloatArray, rate_hz: float, breathing_hz: float | None
    ) -> _Heart | None:
        points = fft.next_fast_len(_PADDING * modes.shape[1], real=True)
        rates_hz = np.abs(fft.rfft(modes, points)).argmax(axis=1) * rate_hz / points
        tolerance_hz = self.tolerance_bpm / 60
        free = ~is_breathing(rates_hz, breathing_hz, tolerance_hz, self.breathing_harmonics)
        band_hz = _BELOW_THE_BAND * self.low_hz, self.max_heart_bpm / 60
        if not (found := select_harmonics(rates_hz[free], modes[free].var(axis=1), band_hz)):
            return None
        heart_hz, orders = found
        harmonics = len(np.unique(orders[orders > 0]))
        return _Heart(heart_hz, modes[free][orders > 0].sum(axis=0), harmonics)


def _combined(tracks: list[_Heart | None]) -> _Heart | None:
    """Average the tracks whose heart rates agree."""
    if not (found := [heart for heart in tracks if heart]):
        return None
    agreeing = inliers(np.array([heart.rate_hz for heart in found]))
    kept = [heart for heart, agrees in zip(found, agreeing, strict=True) if agrees]
    return _Heart(
        float(np.mean([heart.rate_hz for heart in kept])),
        np.mean([heart.waveform for heart in kept], axis=0),
        max(heart.harmonics for heart in kept),
    )


def _breathing_hz(motion: Motion, at_s: float) -> float | None:
    bpm = bpm_nearest(motion.breathing_rate, at_s)
    return bpm and bpm / 60
