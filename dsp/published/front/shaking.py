"""Tells a breathing body from the seats and trim, which only follow the car's vibration.

Dias Da Cruz et al. (2019) simulate one point target, so they need neither.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, interpolate, signal

from dsp.filters import interpolate_gaps
from dsp.published.base import BandStep, Profiles, Samples, Tracks, setting
from dsp.signals import FloatArray, Waveform

# A frame's flexing dies away within 0.4 s. The early lags allow for an error in alignment.
_LAGS_S = np.arange(-0.04, 0.4, 0.01)
_RIDGE = 1e-6  # of the acceleration's power; the lags are dependent where it is band-limited
_FRAMES_AT_ONCE = 20_000
MIN_IMU_S = 5.0


def vertical_acceleration(imu: Waveform | None, frames: Waveform) -> Waveform | None:
    """Return the upward acceleration without gravity; None unless it covers `MIN_IMU_S` of them."""
    if imu is None or imu.span.overlap_s(frames.span) < MIN_IMU_S:
        return None
    upward = interpolate_gaps(imu.values[:, 2])
    return replace(imu, values=upward - upward.mean())


def without_shaken_clutter(iq: Samples, times_s: FloatArray, vertical: Waveform) -> Samples:
    """Subtract each bin's mean, and all that a fixed filter predicts from the acceleration.

    Furniture flexes by a small part of a wavelength, so its I/Q is such a filter's output. A
    body's bounce is not, because breathing turns its direction in the I/Q plane.

    Args:
        iq: (frames, bins).
        times_s: Of the frames.
        vertical: From `vertical_acceleration`.
    """
    spline = interpolate.CubicSpline(vertical.times_s, vertical.values, extrapolate=False)

    def lagged(block: slice) -> FloatArray:
        return np.asarray(np.nan_to_num(spline(times_s[block, None] - _LAGS_S)))

    moving = iq - iq.mean(axis=0)
    blocks = [slice(at, at + _FRAMES_AT_ONCE) for at in range(0, len(iq), _FRAMES_AT_ONCE)]
    normal = np.zeros((len(_LAGS_S), len(_LAGS_S)))
    moments = np.zeros((len(_LAGS_S), iq.shape[1]), dtype=np.complex128)
    for block in blocks:
        design = lagged(block)
        normal += design.T @ design
        moments += design.T @ moving[block]
    ridge = (_RIDGE * normal.max() + 1e-300) * np.eye(len(normal))
    taps = np.linalg.solve(normal + ridge, moments)
    for block in blocks:
        moving[block] -= lagged(block) @ taps
    return np.asarray(moving)


@dataclass(frozen=True)
class MostBreathing(BandStep):
    """The bin with the most power in the breathing band, once the shaken clutter is removed."""

    low_hz: float = setting(0.2, 0.001, 1000)  # the band of IEE II-C
    high_hz: float = setting(1.0, 0.001, 1000)

    def __call__(self, profiles: Profiles) -> Tracks:
        frames = Waveform(np.empty(len(profiles.values)), profiles.rate_hz, profiles.start_s)
        moving = profiles.values - profiles.values.mean(axis=0)
        if (vertical := vertical_acceleration(profiles.imu, frames)) is not None:
            moving = without_shaken_clutter(moving, frames.times_s, vertical)
        low_hz, high_hz = self.band_hz(profiles.rate_hz)
        hz = np.abs(fft.fftfreq(len(moving), 1 / profiles.rate_hz))
        band, taper = (hz >= low_hz) & (hz <= high_hz), signal.windows.tukey(len(moving), 0.3)
        powers = [np.sum(np.abs(fft.fft(track * taper)[band]) ** 2) for track in moving.T]
        best = int(np.argmax(powers))
        return Tracks(profiles.values[:, [best]], best)
