"""Turns a drive recorded by an accelerometer into displacement for a table."""

from __future__ import annotations

import numpy as np
from scipy import interpolate

from dsp.signals import FloatArray, Waveform
from dsp.vibration.motion import (
    AXES,
    RATE_HZ,
    TAPER_S,
    Band,
    integrated_twice,
    smooth_step,
    without_gaps,
)

GRAVITY_M_S2 = 9.80665
_SENSOR_RANGES_G = (2, 4, 8, 16)
_MIRRORED_S = 5.0


def find_clipping(acceleration: Waveform) -> list[str]:
    """A warning for each axis whose extreme is a sensor's full scale, or holds a pile of values."""
    warnings = []
    for axis, column in zip(AXES, acceleration.values.T, strict=False):
        levels, counts = np.unique(column[np.isfinite(column)], return_counts=True)
        if len(levels) < 20:
            continue
        for end, neighbours in ((0, counts[1:6]), (-1, counts[-6:-1])):
            level_g = abs(levels[end]) / GRAVITY_M_S2
            at_full_scale = any(abs(level_g / full - 1) < 0.002 for full in _SENSOR_RANGES_G)
            if at_full_scale or counts[end] >= 4 * neighbours.max():
                warnings.append(
                    f"clipping on {axis}: {counts[end]} of {len(column)} samples stop at "
                    f"{levels[end]:.4g} m/s² ({level_g:.2g} g), so the true peaks were higher"
                )
    return warnings


def levelled(values: FloatArray) -> FloatArray:
    """Turn the axes so that gravity lies along z, up. Data without gravity stays as it is."""
    up = np.nanmean(values, axis=0)
    if np.linalg.norm(up) < GRAVITY_M_S2 / 2:
        return values
    if up[2] < 0:  # forward, right, down: half a turn about x keeps x forward
        values, up = values * [1, -1, -1], up * [1, -1, -1]
    x, y, z = up / np.linalg.norm(up)
    cross = np.array([[0, 0, -x], [0, 0, -y], [x, y, 0]])
    rotation: FloatArray = np.eye(3) + cross + cross @ cross / (1 + z)  # Rodrigues
    return values @ rotation.T


def to_displacement(acceleration: Waveform, band_hz: Band) -> FloatArray:
    """Level, drift-free displacement within the band, (samples, 3) in m at 200 Hz."""
    rate_hz = acceleration.rate_hz
    values = without_gaps(levelled(acceleration.values))
    # Mirrored ends keep a car that is braking as the recording starts from looking like a step.
    margin = min(len(values) - 1, round(_MIRRORED_S * rate_hz))
    mirrored = np.pad(values, ((margin, margin), (0, 0)), mode="reflect")
    motion = integrated_twice(mirrored, rate_hz, band_hz)  # the band limit also stops aliasing
    times_s = (np.arange(len(motion)) - margin) / rate_hz
    wanted_s = np.arange(round(len(values) / rate_hz * RATE_HZ)) / RATE_HZ
    result: FloatArray = interpolate.make_interp_spline(times_s, motion, k=7)(wanted_s)
    return result


def repeated(motion: FloatArray, samples: int) -> FloatArray:
    """Cut or loop to a length. Each seam is a cross-fade of constant power."""
    if len(motion) >= samples:
        return motion[:samples]
    overlap = min(round(TAPER_S * RATE_HZ), len(motion) // 2)
    angle = np.pi / 2 * smooth_step(np.linspace(0, 1, overlap))[:, None]
    seam = motion[-overlap:] * np.cos(angle) + motion[:overlap] * np.sin(angle)
    loop = np.vstack([seam, motion[overlap:-overlap]])
    return np.vstack([motion[:-overlap], *[loop] * (samples // len(loop))])[:samples]
