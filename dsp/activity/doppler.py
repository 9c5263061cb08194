"""Micro-Doppler spectrograms, on axes that are the same for every radar."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft, interpolate

from dsp.frontend import chirp_profiles, range_profiles
from dsp.signals import SPEED_OF_LIGHT_M_S, AdcFrames, ComplexArray, FloatArray, RadarSignal

RATE_HZ = 25.0
SPEEDS_M_S = np.linspace(-3, 3, 61)  # away from the radar
RANGES_M = np.linspace(0, 3, 61)
_MIN_TOP_SPEED_M_S = 1.5  # a walker's feet
_MAX_STEP_M_S = 0.3
_FRAMES_AT_ONCE = 10  # so that the bins beyond the room are never all in memory
_MAX_LOST = 0.1  # of the frames


@dataclass(frozen=True)
class MicroDoppler:
    """The strongest moving echo in dB above the noise, at `RATE_HZ`."""

    by_speed: FloatArray  # (times, `SPEEDS_M_S`)
    by_range: FloatArray  # (times, `RANGES_M`)


@dataclass(frozen=True)
class _Bursts:
    profiles: ComplexArray  # (bursts, chirps, bins, channels)
    rate_hz: float
    ranges_m: FloatArray


def check_suitable(radar: AdcFrames | RadarSignal) -> None:
    """Raises ValueError unless the radar can tell the speeds of a walker's limbs."""
    if not radar.carrier_hz or (isinstance(radar, RadarSignal) and not radar.bin_length_m):
        raise ValueError("its carrier or its range bins are unknown")
    top_m_s, chirps = _top_speed_m_s(radar), _burst_length(radar)
    if top_m_s < _MIN_TOP_SPEED_M_S or 2 * top_m_s / chirps > _MAX_STEP_M_S:
        raise ValueError(
            f"it tells speeds to {top_m_s:.2g} m/s in steps of {2 * top_m_s / chirps:.2g}, where "
            f"{_MIN_TOP_SPEED_M_S:g} m/s in steps of {_MAX_STEP_M_S:g} are needed"
        )


def micro_doppler(radar: AdcFrames | RadarSignal) -> MicroDoppler | None:
    """Compute the micro-Doppler spectrogram of a few seconds, all held in memory.

    Returns:
        The spectrogram, or None if the signal is too short or too many frames are lost.

    Raises:
        ValueError: The radar cannot resolve the speeds of limbs.
    """
    check_suitable(radar)
    if len(radar) < 2 * (1 if isinstance(radar, AdcFrames) else _burst_length(radar)):
        return None
    bursts = _bursts(radar)
    sums = bursts.profiles.sum(axis=(2, 3))
    good = (np.isfinite(sums) & (sums != 0)).all(axis=1)
    if radar.complete is not None and isinstance(radar, AdcFrames):
        good &= radar.complete
    if good.mean() < 1 - _MAX_LOST:
        return None
    # Less the mean of the whole stretch, not of each burst, which would hide a chewing jaw.
    moving = bursts.profiles[good]
    moving -= moving.mean(axis=(0, 1))
    chirps = moving.shape[1]
    moving *= np.hanning(chirps + 2)[1:-1, None, None].astype(np.float32)
    power = (np.abs(fft.fftshift(fft.fft(moving, axis=1), axes=1)) ** 2).sum(axis=3)
    power = np.maximum(power / (np.median(power[::4]) + 1e-30), 1)
    speeds_m_s = 2 * _top_speed_m_s(radar) * fft.fftshift(fft.fftfreq(chirps))
    times_s = np.flatnonzero(good) / bursts.rate_hz
    even_s = np.arange(round(len(good) / bursts.rate_hz * RATE_HZ)) / RATE_HZ

    def on_the_grid(values: FloatArray, axis: FloatArray, wanted: FloatArray) -> FloatArray:
        level_db = np.array([np.interp(wanted, axis, row) for row in 10 * np.log10(values)])
        line = interpolate.make_interp_spline(times_s, level_db, k=1)
        return np.asarray(line(even_s.clip(times_s[0], times_s[-1])))

    return MicroDoppler(
        on_the_grid(power.max(axis=2), speeds_m_s, SPEEDS_M_S),
        on_the_grid(power.max(axis=1), bursts.ranges_m, RANGES_M),
    )


def _top_speed_m_s(radar: AdcFrames | RadarSignal) -> float:
    period_s = radar.loop_period_s if isinstance(radar, AdcFrames) else 1 / radar.frame_rate_hz
    return SPEED_OF_LIGHT_M_S / (radar.carrier_hz or np.inf) / (4 * period_s)


def _burst_length(radar: AdcFrames | RadarSignal) -> int:
    """The chirps of a frame; or, of range profiles, as many frames as make one spectrum."""
    if isinstance(radar, AdcFrames):
        return int(radar.read_chirps(0, 0).shape[1])
    return max(1, round(radar.frame_rate_hz / RATE_HZ))


def _bursts(radar: AdcFrames | RadarSignal) -> _Bursts:
    if isinstance(radar, AdcFrames):
        edges = pairwise([*range(0, len(radar), _FRAMES_AT_ONCE), len(radar)])
        profiles = np.concatenate([chirp_profiles(radar, *e, RANGES_M[-1]).copy() for e in edges])
        bin_m = range_profiles(replace(radar, frames=0, complete=None)).bin_length_m or 0.0
        return _Bursts(
            profiles, radar.frame_rate_hz, bin_m * np.arange(profiles.shape[2], dtype=float)
        )
    length = _burst_length(radar)
    iq = radar.iq if radar.complete is None else radar.iq * radar.complete[:, None, None]
    profiles = iq[: len(iq) // length * length].reshape(-1, length, *iq.shape[1:])
    ranges_m = radar.first_bin_m + (radar.bin_length_m or 0.0) * np.arange(iq.shape[1], dtype=float)
    return _Bursts(profiles, radar.frame_rate_hz / length, ranges_m)
