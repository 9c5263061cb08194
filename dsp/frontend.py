"""From what a radar samples to complex range profiles, whose phase grows with range."""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dsp.signals import (
    SPEED_OF_LIGHT_M_S,
    AdcFrames,
    BoolArray,
    ComplexArray,
    RadarSignal,
    StreamData,
)

MAX_RANGE_M = 6.0  # beyond any cabin; further bins would only cost memory
_BLOCK_VALUES = 2**16
_MAX_THREADS = 4  # more would only wait for memory


def range_profiles(adc: AdcFrames, max_range_m: float = MAX_RANGE_M) -> RadarSignal:
    """Compute one Hann-windowed range FFT per frame and channel, over the summed loops.

    Frames that lost data are zero. Only the result is held in memory. `adc.read_summed` is
    called from several threads.

    Args:
        adc: The raw frames.
        max_range_m: Bins beyond this range are dropped.

    Returns:
        The range profiles.
    """
    _, channels, samples = adc.read_summed(0, 0).shape
    bins = _bins_within(adc, samples, max_range_m)
    iq = np.empty((adc.frames, bins, channels), np.complex64)
    step = max(1, _BLOCK_VALUES // (channels * samples))

    def fill(first: int) -> None:
        spectra = _range_fft(adc.read_summed(first, min(first + step, adc.frames)), adc.real)
        iq[first : first + step] = spectra[..., :bins].transpose(0, 2, 1)

    # Reading, summing and the FFT all release the GIL.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS), "range-profiles") as pool:
        list(pool.map(fill, range(0, adc.frames, step)))
    if adc.complete is not None:
        iq[~adc.complete] = 0
    return RadarSignal(
        iq,
        adc.frame_rate_hz,
        start_s=adc.start_s,
        carrier_hz=adc.carrier_hz,
        bin_length_m=_bin_length_m(adc, samples),
        complete=adc.complete,
        antennas=adc.antennas,
    )


def chirp_profiles(
    adc: AdcFrames, first: int, stop: int, max_range_m: float = MAX_RANGE_M
) -> ComplexArray:
    """The range profile of every chirp, for Doppler: (frames, loops, bins, channels)."""
    chirps = adc.read_chirps(first, stop)
    bins = _bins_within(adc, chirps.shape[-1], max_range_m)
    return _range_fft(chirps, adc.real)[..., :bins].swapaxes(-1, -2)


def _bin_length_m(adc: AdcFrames, samples: int) -> float:
    return SPEED_OF_LIGHT_M_S * adc.sample_rate_hz / (2 * abs(adc.slope_hz_s) * samples)


def _bins_within(adc: AdcFrames, samples: int, max_range_m: float) -> int:
    distinct = samples // 2 if adc.real else samples
    return int(min(distinct, max_range_m / _bin_length_m(adc, samples) + 1))


def _range_fft(chirps: ComplexArray, real: bool) -> ComplexArray:
    samples = chirps.shape[-1]
    window = np.hanning(samples + 2)[1:-1]
    window = (window / window.sum()).astype(np.float32)
    spectra: ComplexArray
    if real:  # a unipolar ADC's offset would otherwise swamp the nearest bins
        spectra = fft.rfft((chirps.real - chirps.real.mean(axis=-1, keepdims=True)) * window)
    else:
        spectra = fft.fft(chirps * window, overwrite_x=True)
    return spectra


def uwb_baseband(
    frames: NDArray[Any],
    frame_rate_hz: float,
    bin_length_m: float,
    *,
    first_bin_m: float = 0.0,
    carrier_hz: float | None = None,
    decimation: int = 8,
    start_s: float = 0.0,
    complete: BoolArray | None = None,
) -> RadarSignal:
    """Convert a UWB radar's real RF frames to complex range profiles.

    Args:
        frames: (frames, samples).
        frame_rate_hz: Frames per second.
        bin_length_m: Range spacing of the RF samples.
        first_bin_m: Range of the first sample.
        carrier_hz: Mixing frequency. If None, the centre of the frames' spectrum.
        decimation: One bin in this many is kept, after a low-pass.
        start_s: Time of the first frame.
        complete: False for each frame that lost data.

    Returns:
        The range profiles, with one channel.
    """
    sample_rate_hz = SPEED_OF_LIGHT_M_S / (2 * bin_length_m)
    carrier_hz = carrier_hz or _pulse_centre(frames) * sample_rate_hz
    samples = np.arange(frames.shape[1])
    lags = samples[:, None] - samples[::decimation]
    low_pass = np.exp(-0.5 * (lags / (0.5 * decimation)) ** 2) * (abs(lags) <= 3 * decimation)
    # An echo delayed by d is cos(w (t - d)); mixing with exp(+jwt) leaves exp(+jwd).
    mixer = np.exp(2j * np.pi * carrier_hz / sample_rate_hz * samples)[:, None]
    weights = (2 * mixer * low_pass / low_pass.sum(axis=0)).astype(np.complex64).view(np.float32)
    iq = np.empty((len(frames), lags.shape[1], 1), np.complex64)
    step = max(1, _BLOCK_VALUES // len(samples))
    for first in range(0, len(frames), step):
        block = np.asarray(frames[first : first + step], np.float32)
        block = block - block.mean(axis=1, keepdims=True)
        iq[first : first + step, :, 0] = (block @ weights).view(np.complex64)
    return RadarSignal(
        iq,
        frame_rate_hz,
        start_s=start_s,
        carrier_hz=carrier_hz,
        bin_length_m=bin_length_m * decimation,
        first_bin_m=first_bin_m,
        complete=complete,
    )


def _pulse_centre(frames: NDArray[Any]) -> float:
    """The centroid of the echoes' spectrum around its peak, in cycles per sample."""
    some = np.nan_to_num(np.asarray(frames[:: math.ceil(len(frames) / 256) or 1], np.float64))
    power = (abs(fft.rfft(some * np.hanning(some.shape[1]))) ** 2).sum(axis=0)
    cycles = fft.rfftfreq(some.shape[1])
    power[cycles < 0.1] = 0  # the sampler's offset and drift
    power[abs(cycles - cycles[power.argmax()]) > 0.06] = 0
    return float(power @ cycles / power.sum()) if power.any() else 0.25


def as_radar_signal(data: StreamData) -> RadarSignal:
    """Return a radar stream as range profiles, computing them if it holds raw frames.

    Raises:
        TypeError: The data is not from a radar.
    """
    if isinstance(data, AdcFrames):
        return range_profiles(data)
    if not isinstance(data, RadarSignal):
        raise TypeError(f"a radar stream cannot hold {type(data).__name__}")
    return data


def received_frames(radar: RadarSignal) -> BoolArray:
    """Mask the frames that arrived whole and hold only finite values."""
    finite = np.isfinite(radar.iq.sum(axis=(1, 2)))
    return np.asarray(finite if radar.complete is None else finite & radar.complete)
