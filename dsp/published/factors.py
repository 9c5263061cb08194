"""The two performance factors by which Delft compares its filters and bin choices (6.1, 6.4)."""

import numpy as np
from scipy import fft, signal

from dsp.published.base import Profiles
from dsp.signals import Waveform

_PERSON_BINS = 3  # to either side of the strongest
_MIN_BREATHING_HZ = 0.2


def mti_factor(profiles: Profiles) -> float | None:
    """Divide the magnitude in the seven bins around the strongest by that in all the others.

    This is equation 6.1. It is None where the others hold nothing.
    """
    totals = np.abs(profiles.values).sum(axis=0)
    person = np.abs(np.arange(len(totals)) - totals.argmax()) <= _PERSON_BINS
    rest = totals[~person].sum()
    return float(totals[person].sum() / rest) if rest > 0 else None


def spectrum_factor(motion: Waveform) -> float | None:
    """Divide the area of the highest spectral peak from 0.2 Hz by that of the whole spectrum.

    As in listing A.1, a peak's area is its height times its width at half its prominence. The
    result is None where the spectrum has no such peak.
    """
    if not len(motion):
        return None
    amplitudes = np.abs(fft.rfft(motion.values))
    above = amplitudes * (fft.rfftfreq(len(motion), 1 / motion.rate_hz) >= _MIN_BREATHING_HZ)
    peaks, shapes = signal.find_peaks(above, width=0)
    if not len(peaks):
        return None
    highest = above[peaks].argmax()
    area = amplitudes.sum() - (amplitudes[0] + amplitudes[-1]) / 2  # by the trapezoid rule
    return float(above[peaks[highest]] * shapes["widths"][highest] / area)
