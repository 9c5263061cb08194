"""What an ECG and a belt both need before their events can be found."""

import numpy as np
from scipy import signal

from dsp.filters import MAX_CUTOFF, interpolate_gaps, zero_phase
from dsp.signals import BoolArray, FloatArray, Span, Waveform
from dsp.spans import spans_where

_QRS_TOP_HZ = 30.0
_NOTCH_QUALITY, _NOTCH_PADDING = 5, 9  # Q, and samples


def single_channel(waveform: Waveform) -> Waveform:
    """The first channel, as floats."""
    values = np.asarray(waveform.values, dtype=np.float64)
    return Waveform(values[:, 0] if values.ndim > 1 else values, waveform.rate_hz, waveform.start_s)


def decimated(waveform: Waveform, rate_hz: float) -> Waveform:
    """Fill gaps, centre and normalise, then decimate to no less than `rate_hz`."""
    values = interpolate_gaps(waveform.values)
    values = values - np.median(values[:: max(1, len(values) // 10_000)])
    values /= max(values.max(), -values.min()) or 1.0
    factor = max(1, int(waveform.rate_hz // rate_hz))
    if factor > 1:
        values = signal.resample_poly(values, 1, factor, padtype="edge")
    return Waveform(values, waveform.rate_hz / factor, waveform.start_s)


def band_passed(waveform: Waveform, low_hz: float, high_hz: float, order: int = 2) -> FloatArray:
    """Apply a zero-phase Butterworth band-pass."""
    band_hz = (low_hz, min(high_hz, MAX_CUTOFF * waveform.rate_hz))
    sections = signal.butter(order, band_hz, "bandpass", fs=waveform.rate_hz, output="sos")
    return zero_phase(sections, waveform.values, round(2 * waveform.rate_hz / low_hz), "even")


def without_hum(waveform: Waveform) -> Waveform:
    """Notches out 50 and 60 Hz, or what a slow sample rate has folded them to."""
    values, rate_hz = waveform.values, waveform.rate_hz
    for mains_hz in (50, 60):
        hz = min(abs(mains_hz - rate_hz * round(mains_hz / rate_hz)), 0.499 * rate_hz)
        if hz > _QRS_TOP_HZ:
            section = np.concatenate(signal.iirnotch(hz, _NOTCH_QUALITY, fs=rate_hz))
            values = zero_phase(section[None], values, _NOTCH_PADDING)
    return Waveform(values, rate_hz, waveform.start_s)


def gaps(waveform: Waveform, min_s: float) -> list[Span]:
    """Return the runs of missing samples that last at least `min_s`."""
    return spans_where(~np.isfinite(waveform.values), waveform, min_s)


def unchanging(waveform: Waveform) -> BoolArray:
    """Samples equal to the one before."""
    return np.asarray(np.r_[False, waveform.values[1:] == waveform.values[:-1]])


def at_rails(waveform: Waveform) -> BoolArray:
    """Samples stuck at the highest or lowest value of the recording."""
    values = waveform.values
    extreme = (values == np.fmax.reduce(values)) | (values == np.fmin.reduce(values))
    return np.asarray(extreme & unchanging(waveform))
