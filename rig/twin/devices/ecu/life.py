"""The sealed radar's test for life: does anything in view move as a breathing chest does?

The thresholds were set by hand on the twin's scenes. They say nothing about any real product.
"""

from __future__ import annotations

import numpy as np

from dsp.signals import ComplexArray, FloatArray
from rig.twin.devices.ecu.front_end import FRAME_RATE_HZ

_RATE_HZ = FRAME_RATE_HZ / 2
_SHORT_S, _LONG_S = 5.0, 9.0  # the short window forgets a movement sooner; the long one hears more

_FFT_SIZE = 1024
_FREQUENCIES_HZ = np.abs(np.fft.fftfreq(_FFT_SIZE, 1 / _RATE_HZ))
_SLOW_HZ = (0.14, 0.62)  # nothing that hangs in a cabin swings this slowly
_MAX_BREATHING_HZ = 1.25
_CANDIDATES = 4
_SMOOTHED_FRAMES = 5
_MIN_POWER_OVER_NOISE = 3.0
_MIN_POWER_OF_STRONGEST = 3e-3  # weaker cells hold its ghosts
_SAME_RATE_HZ = 0.08
_PEAK_WIDTH_HZ = 0.25
_MIN_PEAK_SHARE = 0.55
_MIN_HARMONIC, _MIN_LOCK = 0.09, 0.7
_MIN_HARMONIC_OVER_NOISE = 7.0  # in energy; below it, noise alone makes such a harmonic
_MAX_BEND, _MIN_BEND_LOCK = 0.1, 0.85


def _detrended(values: ComplexArray) -> ComplexArray:
    """Remove each column's mean and slope."""
    ramp = np.linspace(-1, 1, len(values), dtype=np.float32)
    centred = values - values.mean(axis=0)
    return np.asarray(centred - np.outer(ramp, ramp @ centred / (ramp @ ramp)))


def along_and_across(path: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """Split a centred path in the complex plane along its main axis."""
    turned = path * np.exp(-0.5j * np.angle(np.sum(path**2)))
    return turned.real.astype(np.float64), turned.imag.astype(np.float64)


def life_in(frames: ComplexArray) -> bool:
    """Decide on the latest of (frames, beams, range bins). Too few frames show no life."""
    pairs = min(len(frames) // 2, round(_LONG_S * _RATE_HZ))
    halved = frames[len(frames) - 2 * pairs :].reshape(pairs, 2, *frames.shape[1:]).mean(axis=1)
    short = round(_SHORT_S * _RATE_HZ)
    return pairs >= short and (_shows_life(halved[-short:]) or _shows_life(halved))


def _shows_life(frames: ComplexArray) -> bool:
    cells = frames.reshape(len(frames), -1)
    smooth = np.lib.stride_tricks.sliding_window_view(cells, _SMOOTHED_FRAMES, axis=0).mean(axis=2)
    moving = _detrended(smooth)
    power = np.mean(np.abs(moving) ** 2, axis=0)
    noise = float(np.percentile(power, 10))
    floor = max(_MIN_POWER_OVER_NOISE * noise, _MIN_POWER_OF_STRONGEST * float(power.max()))
    peaks = _local_peaks(power.reshape(frames.shape[1:]))[:_CANDIDATES]
    movers = [_Mover(moving[:, cell], noise) for cell in peaks if power[cell] > floor]
    for mover in movers:
        # Echoes that share a rate are one thing, seen by several paths. The strongest speaks.
        alike = [each for each in movers if abs(each.rate_hz - mover.rate_hz) < _SAME_RATE_HZ]
        if mover is alike[0] and mover.breathes_slowly:
            return True
        if mover is alike[0] and mover.is_lopsided and not any(m.swings_widely for m in alike):
            return True
    return False


def _local_peaks(power: FloatArray) -> list[int]:
    """Return the flat indices of the local maxima of (beams, range bins), strongest first."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(power, 1), (3, 3)).max(axis=(2, 3))
    return sorted(np.flatnonzero(power >= around), key=lambda cell: -power.flat[cell])


class _Mover:
    """The path of one cell in the complex plane."""

    def __init__(self, path: ComplexArray, noise: float) -> None:
        self._energy_over_noise = float(np.sum(np.abs(path) ** 2)) / noise / _SMOOTHED_FRAMES
        taper = np.hanning(len(path) + 2)[1:-1] ** 0.5
        spectrum = np.abs(np.fft.fft(path * taper, _FFT_SIZE)) ** 2
        self.rate_hz = float(_FREQUENCIES_HZ[spectrum.argmax()])
        near = np.abs(_FREQUENCIES_HZ - self.rate_hz) <= _PEAK_WIDTH_HZ
        self._peak_share = float(spectrum[near].sum() / spectrum.sum())
        along, across = along_and_across(path)
        width_hz = 0.45 * self.rate_hz
        self._first = _band(along, self.rate_hz, width_hz)
        self._second = _band(along, 2 * self.rate_hz, width_hz)
        self._bend = _band(across, 2 * self.rate_hz, width_hz)

    @property
    def breathes_slowly(self) -> bool:
        return _SLOW_HZ[0] <= self.rate_hz <= _SLOW_HZ[1] and self._peak_share >= _MIN_PEAK_SHARE

    @property
    def is_lopsided(self) -> bool:
        """A breath goes in faster than out, so it has a second harmonic. A pendulum has none."""
        if not _SLOW_HZ[1] < self.rate_hz <= _MAX_BREATHING_HZ:
            return False
        size, lock = self._in_step(self._second)
        if size**2 * self._energy_over_noise < _MIN_HARMONIC_OVER_NOISE:
            return False
        return size >= _MIN_HARMONIC and lock >= _MIN_LOCK and self._peak_share >= _MIN_PEAK_SHARE

    @property
    def swings_widely(self) -> bool:
        """A swing of several millimetres bends the path, which makes harmonics of its own."""
        size, lock = self._in_step(self._bend)
        return size >= _MAX_BEND and lock >= _MIN_BEND_LOCK

    def _in_step(self, harmonic: ComplexArray) -> tuple[float, float]:
        """How large a second harmonic is beside the first, and how well it keeps in step."""
        doubled = np.abs(self._first) * np.exp(2j * np.angle(self._first))
        shared = abs(np.vdot(harmonic, doubled))
        first_norm, norm = np.linalg.norm(doubled), np.linalg.norm(harmonic)
        return float(shared / first_norm**2), float(shared / (first_norm * norm))


def _band(values: FloatArray, centre_hz: float, half_width_hz: float) -> ComplexArray:
    """The analytic signal of one band."""
    taper = np.hanning(len(values) + 2)[1:-1]
    inside = np.abs(np.fft.fftfreq(_FFT_SIZE, 1 / _RATE_HZ) - centre_hz) <= half_width_hz
    spectrum = np.fft.fft(values * taper, _FFT_SIZE)
    return np.fft.ifft(spectrum * inside)[: len(values)].astype(np.complex64)
