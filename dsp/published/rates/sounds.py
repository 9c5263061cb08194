"""Finds the first heart sound of each beat, which Chalmers 3.4 marked by eye."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from dsp.published.base import Motion, Rates, Step, setting
from dsp.published.rates.peaks import peak_times, rates_of_events, spaced, without_weak_ends
from dsp.signals import FloatArray, Span

_BLOCK_S = 8.0
_SYSTOLE_S = (0.18, 0.45)
_SECOND_SOUND_WEIGHT = 0.8


@dataclass(frozen=True)
class FirstSound(Step):
    """Tells the first sound from the second by timing: systole is the shorter gap.

    Above about 130 bpm the two gaps are alike, and the louder sound is taken.
    """

    min_bpm: float = setting(40.0, 20, 99)
    max_bpm: float = setting(180.0, 100, 260)
    min_regularity: float = setting(0.3, 0, 1)  # the envelope's correlation one beat later

    def __call__(self, motion: Motion, windows: Sequence[Span]) -> Rates:
        rate_hz = motion.rate_hz
        power = (np.abs(signal.hilbert(motion.values, axis=0)) ** 2).mean(axis=1)
        envelope = np.sqrt(ndimage.gaussian_filter1d(power, 0.02 * rate_hz))
        sounds = signal.find_peaks(envelope)[0]
        scores, periods = np.zeros(len(envelope)), np.zeros(len(envelope))
        reach = round(_BLOCK_S * rate_hz / 2)
        widened = ndimage.maximum_filter1d(envelope, round(0.06 * rate_hz) | 1)
        for first in range(0, len(envelope), reach):
            part = np.arange(first, min(first + reach, len(envelope)))
            around = max(0, min(first - reach // 2, len(envelope) - 2 * reach))
            if cycle := self._cycle(envelope[around : around + 2 * reach], rate_hz):
                periods[part], systole = cycle
                second = widened[np.minimum(part + systole, len(envelope) - 1)]
                scores[part] = envelope[part] + _SECOND_SOUND_WEIGHT * second
        sounds = sounds[(periods[sounds] > 0) & (envelope[sounds] > np.median(envelope))]
        firsts = without_weak_ends(scores, spaced(scores, sounds, 0.72 * periods[sounds]))
        return rates_of_events(peak_times(motion, envelope, firsts), windows)

    def _cycle(self, envelope: FloatArray, rate_hz: float) -> tuple[int, int] | None:
        """The beat period and the systole, in samples, if the sounds repeat."""
        # A loud thump would otherwise be all that the correlation sees.
        centred = np.minimum(envelope, np.quantile(envelope, 0.95))
        centred = ndimage.gaussian_filter1d(centred - centred.mean(), 0.02 * rate_hz)
        correlation = signal.correlate(centred, centred)[len(centred) - 1 :]
        shortest, longest = (round(60 / bpm * rate_hz) for bpm in (self.max_bpm, self.min_bpm))
        lags = signal.find_peaks(correlation[: longest + 2])[0]
        lags = lags[lags >= shortest]
        if not len(lags) or correlation[lags].max() < self.min_regularity * correlation[0]:
            return None
        period = int(lags[correlation[lags] >= 0.85 * correlation[lags].max()][0])
        low = min(round(_SYSTOLE_S[0] * rate_hz), period // 2)
        high = min(round(_SYSTOLE_S[1] * rate_hz), period // 2)
        return period, low + int(correlation[low : high + 1].argmax())
