"""The references of a breathing phantom, from its position sensor and its sync wire."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from dsp.signals import BoolArray, FloatArray, Readings, Stream, Waveform

# The sync wire: a pulse at each beat, on a level about SYNC_BELT_V that follows the breath.
SYNC_PULSE_V, SYNC_PULSE_S = 2.0, 0.08
SYNC_BELT_V = 0.5

_PULSE_BAND_HZ = (5.0, 16.0)  # a beat's upstroke lies here, and breathing does not
_NOISE_BAND_HZ = (30.0, 41.0)  # as wide, above what a phantom can follow and below the mains
_CLEAR_OF_NOISE = 6.0
_SHARE_OF_TYPICAL = 0.6
_MIN_BEAT_S = 0.2
_EDGE_S = 0.15  # the filter rings this long beside a gap
_MIN_DURATION_S = 2.0
_SMOOTHING_S = 0.05
_MOVES_WITHIN_S = 5.0
_MIN_TRAVEL = 8.0  # times the smoothed noise, whose own range over that time is about 5


def phantom_streams(position: Waveform, sync: Waveform | None = None) -> list[Stream]:
    """Give a phantom's belt and beats.

    Args:
        position: The plate's measured position.
        sync: The volts on the sync wire, sampled with `position`; None if there is no such wire.

    Returns:
        Both streams. Whatever `sync` does not carry is read from `position`.
    """
    belt, beats_s = (position, find_beats(position)) if sync is None else read_sync(position, sync)
    return [
        Stream("phantom", "respiration", belt),
        Stream("phantom_beats", "beats", Readings(beats_s, np.ones(len(beats_s)))),
    ]


def read_sync(position: Waveform, sync: Waveform) -> tuple[Waveform, FloatArray]:
    """Split the sync wire into the belt and the beats. Neither counts while the plate is still."""
    known = np.isfinite(position.values)
    if known.sum() < _MIN_DURATION_S * position.rate_hz:
        return position, np.empty(0)
    rows = np.arange(len(known))
    volts, travel = (np.interp(rows, rows[known], each.values[known]) for each in (sync, position))
    moving = _moving(travel, sync.rate_hz)
    width = round(1.5 * SYNC_PULSE_S * sync.rate_hz)
    level = ndimage.uniform_filter1d(ndimage.grey_opening(volts, width), width)
    above = (volts - level - SYNC_PULSE_V / 2).clip(min=0)
    usable = moving & ndimage.binary_erosion(known)
    middles = [
        np.average(rows[pulse], weights=above[pulse])
        for pulse in ndimage.find_objects(ndimage.label(above)[0])
        if usable[pulse].all()
    ]
    beats_s = sync.start_s + np.array(middles) / sync.rate_hz
    if np.median(level) < SYNC_BELT_V / 4:
        return position, beats_s
    return replace(sync, values=np.where(known & moving, level, np.nan)), beats_s


def _moving(position: FloatArray, rate_hz: float) -> BoolArray:
    """Whether the plate travels further than the sensor's noise, around each sample."""
    smoothing, width = round(_SMOOTHING_S * rate_hz), round(_MOVES_WITHIN_S * rate_hz)
    noise = np.std(np.diff(position, 2)) / np.sqrt(6 * smoothing)
    smooth = ndimage.uniform_filter1d(position, smoothing)
    travel = ndimage.maximum_filter1d(smooth, width) - ndimage.minimum_filter1d(smooth, width)
    return np.asarray(travel > _MIN_TRAVEL * noise + 1e-9)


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
