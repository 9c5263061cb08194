"""The references that a breathing phantom's position sensor gives: its breaths and its beats."""

import numpy as np
from scipy import signal

from dsp.signals import FloatArray, Readings, Stream, Waveform

_PULSE_BAND_HZ = (5.0, 16.0)  # a beat's upstroke lies here, and breathing does not
_NOISE_BAND_HZ = (30.0, 41.0)  # as wide, above what a phantom can follow and below the mains
_CLEAR_OF_NOISE = 6.0
_SHARE_OF_TYPICAL = 0.6
_MIN_BEAT_S = 0.2
_EDGE_S = 0.15  # the filter rings this long beside a gap
_MIN_DURATION_S = 2.0


def phantom_streams(position: Waveform) -> list[Stream]:
    beats_s = find_beats(position)
    return [
        Stream("phantom", "respiration", position),
        Stream("phantom_beats", "beats", Readings(beats_s, np.ones(len(beats_s)))),
    ]


def find_beats(position: Waveform) -> FloatArray:
    """When the plate moved out fastest in each pulse. A plate that does not pulse gives none."""
    known = np.flatnonzero(np.isfinite(position.values))
    if len(known) < _MIN_DURATION_S * position.rate_hz:
        return np.empty(0)
    filled = np.interp(np.arange(len(position)), known, position.values[known])

    def within(band_hz: tuple[float, float]) -> FloatArray:
        sections = signal.butter(2, band_hz, "bandpass", fs=position.rate_hz, output="sos")
        return np.asarray(signal.sosfiltfilt(sections, filled))

    pulses = within(_PULSE_BAND_HZ)
    speed = np.gradient(pulses)
    noise = np.std(within(_NOISE_BAND_HZ)) * np.std(speed) / (np.std(pulses) + 1e-30)
    least = max(_CLEAR_OF_NOISE * noise, _SHARE_OF_TYPICAL * np.percentile(speed, 99.5), 1e-9)
    peaks, _ = signal.find_peaks(speed, least, distance=_MIN_BEAT_S * position.rate_hz)
    edge = round(_EDGE_S * position.rate_hz)
    known_nearby = np.searchsorted(known, peaks + edge) - np.searchsorted(known, peaks - edge)
    peaks = peaks[known_nearby > 1.8 * edge]
    before, at, after = speed[peaks - 1], speed[peaks], speed[peaks + 1]
    fraction = (before - after) / (2 * (before - 2 * at + after) - 1e-30)
    return np.asarray(position.start_s + (peaks + fraction) / position.rate_hz)
