"""A breathing rate that counts breaths, as a belt's does. Several tracks are averaged first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp.published.base import BandStep, Motion, Rates
from dsp.published.rates.peaks import peak_times, rates_of_events, spaced
from dsp.published.rates.spectral import Fft
from dsp.signals import Span
from dsp.spans import bounds

_MIN_SPACING = 0.55  # of the spectrum's period: above a second harmonic, below a short breath
_MIN_PROMINENCE = 0.3  # times the rms of the whole motion


@dataclass(frozen=True)
class BreathIntervals(BandStep):
    """The mean interval between breaths. The spectrum says only how close two of them may be.

    Where breaths are uneven, the spectrum's highest line lies at the most common rate and not at
    the mean one.
    """

    def __call__(self, motion: Motion, windows: Sequence[Span]) -> Rates:
        motion = motion.with_values(motion.values.mean(axis=1, keepdims=True))
        spectral = Fft(self.low_hz, self.high_hz)(motion, windows)
        known = np.isfinite(spectral.bpm[:, 0])
        if not known.any():
            return spectral
        fullness = -motion.values[:, 0]  # breathing in shortens the range
        peaks = signal.find_peaks(fullness, prominence=_MIN_PROMINENCE * fullness.std())[0]
        middles_s = np.mean(bounds(windows), axis=0)[known]
        periods_s = 60 / np.interp(motion.times_s[peaks], middles_s, spectral.bpm[known, 0])
        peaks = spaced(fullness, peaks, _MIN_SPACING * periods_s * motion.rate_hz)
        return rates_of_events(peak_times(motion, fullness, peaks), windows)
