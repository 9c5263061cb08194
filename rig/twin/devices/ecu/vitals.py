"""The sealed radar's heart and breathing rates, steadied by its own accelerometer."""

from __future__ import annotations

import numpy as np

from dsp.signals import ComplexArray, FloatArray
from rig.twin.devices.ecu.front_end import FRAME_RATE_HZ
from rig.twin.devices.ecu.life import along_and_across

HISTORY_S = 20.0
_MIN_HISTORY_S = 8.0
_HEART_WINDOW_S = 9.0
_HEART_BPM, _BREATHING_BPM = (45, 160), (7, 65)
_NEIGHBOURS = np.array([0, -1, 1, -2, 2])  # range bins about the strongest
_FELT_LAGS = np.arange(-6, 40, 2)  # of the accelerometer, in frames
_SHAKING_M_S2 = 0.03
_MIN_POWER_OVER_NOISE = 30.0

_FFT_SIZE = 2048
_FREQUENCIES_HZ = np.fft.rfftfreq(_FFT_SIZE, 1 / FRAME_RATE_HZ)
_HEART_BAND = 1 / (1 + (2.0 / (_FREQUENCIES_HZ + 1e-9)) ** 6 + (_FREQUENCIES_HZ / 9.0) ** 6)
_LEVEL_FRAMES, _SHAPE_BINS = 75, 81  # 1.5 s and 2 Hz; chosen on the twin's class B road
_SHAPE_FLOOR = 0.1  # of the mean, so that empty bands are not raised
_UPSAMPLING = 4
_LAG_RATE_HZ = round(_UPSAMPLING * FRAME_RATE_HZ)
_BEAT_LAGS = np.arange(60 * _LAG_RATE_HZ // _HEART_BPM[1], 60 * _LAG_RATE_HZ // _HEART_BPM[0])
_BLUR = np.hanning(13)
_MEMORY = 0.9  # of the evidence, from one second to the next
_NEAR = 0.08
_MIN_LIKENESS, _MIN_HALF_LIKENESS = 0.08, 0.7


class RateTracker:
    """Follows the rates of the strongest mover. Call `update` once a second."""

    def __init__(self) -> None:
        self._evidence = np.zeros(len(_BEAT_LAGS))

    def update(
        self, frames: ComplexArray, felt_m_s2: FloatArray
    ) -> tuple[float | None, float | None]:
        """Estimate the rates from the last `HISTORY_S` at most.

        Args:
            frames: (frames, beams, range bins).
            felt_m_s2: (frames, 3), from the accelerometer.

        Returns:
            The heart rate and the breathing rate, each a minute, or None where there is none.
        """
        power = frames.var(axis=0)
        enough = len(frames) >= _MIN_HISTORY_S * FRAME_RATE_HZ
        if not enough or power.max() < _MIN_POWER_OVER_NOISE * np.percentile(power, 10):
            self._evidence[:] = 0
            return None, None
        beam, nearest = np.unravel_index(power.argmax(), power.shape)
        bins = np.clip(nearest + _NEIGHBOURS, 0, power.shape[1] - 1)
        phases_rad = np.column_stack([_phase(frames[:, beam, each]) for each in bins])
        felt_m_s2 = felt_m_s2[2:] - felt_m_s2.mean(axis=0)
        pulses = _steadied(np.diff(phases_rad, 2, axis=0), felt_m_s2)
        likeness = _likeness(pulses[-round(_HEART_WINDOW_S * FRAME_RATE_HZ) :])
        return self._heart_bpm(likeness), _breathing_bpm(phases_rad[:, 0])

    def _heart_bpm(self, likeness: FloatArray) -> float | None:
        """Find the beat interval roughly from the past seconds, and finely from this one."""
        blurred = np.convolve(likeness, _BLUR / _BLUR.sum(), "same")
        self._evidence = _MEMORY * self._evidence + (1 - _MEMORY) * np.maximum(blurred, 0)
        rough = _BEAT_LAGS[self._evidence.argmax()]
        halved = np.abs(_BEAT_LAGS - rough / 2) < _NEAR * rough / 2
        if self._evidence[halved].max(initial=0) > _MIN_HALF_LIKENESS * self._evidence.max():
            rough = rough / 2
        near = np.where(np.abs(_BEAT_LAGS - rough) < _NEAR * rough, likeness, 0)
        if near.max() < _MIN_LIKENESS:
            return None
        return float(60 * _LAG_RATE_HZ / _BEAT_LAGS[near.argmax()])


def _phase(path: ComplexArray) -> FloatArray:
    """The angle about the centre of the arc, or the distance along a path that is straight."""
    along, across = along_and_across(path - path.mean())
    terms = np.column_stack([2 * along, 2 * across, np.ones(len(path))])
    x, y, _ = np.linalg.lstsq(terms, along**2 + across**2, rcond=None)[0]
    arc = along - x + 1j * (across - y)
    if np.std(np.abs(arc)) > 0.25 * np.mean(np.abs(arc)):
        return along
    return np.asarray(np.unwrap(np.angle(arc)))


def _in_heart_band(values: FloatArray) -> FloatArray:
    spectrum = np.fft.rfft(values - values.mean(axis=0), _FFT_SIZE, axis=0)
    return np.fft.irfft(spectrum * _HEART_BAND[:, None], axis=0)[: len(values)]


def _steadied(values: FloatArray, felt_m_s2: FloatArray) -> FloatArray:
    """Keep the heart's band of each column, and take out what the accelerometer explains."""
    values = _in_heart_band(values)
    if felt_m_s2.std() < _SHAKING_M_S2:
        return values
    rows = np.arange(_FELT_LAGS.max(), len(values) + _FELT_LAGS.min())
    lagged = _in_heart_band(felt_m_s2)[rows[:, None] - _FELT_LAGS].reshape(len(rows), -1)
    gram = lagged.T @ lagged
    gram += 1e-6 * np.trace(gram) / len(gram) * np.eye(len(gram))
    return np.asarray(values[rows] - lagged @ np.linalg.solve(gram, lagged.T @ values[rows]))


def _running_mean(values: FloatArray, rows: int) -> FloatArray:
    """The centred mean over an odd number of rows."""
    padded = np.pad(values, ((rows // 2, rows // 2), (0, 0)), "symmetric")
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, rows, axis=0).mean(axis=2))


def _likeness(pulses: FloatArray) -> FloatArray:
    """The autocorrelation at `_BEAT_LAGS`, pooled over the columns in favour of clear ones.

    The level and the spectrum are evened out first, or a bump or a resonance would set the rate.
    """
    pulses = pulses / np.sqrt(_running_mean(pulses**2, _LEVEL_FRAMES) + 1e-30)
    spectra = np.abs(np.fft.rfft(pulses, _FFT_SIZE, axis=0)) ** 2
    shape = _running_mean(spectra, _SHAPE_BINS)
    spectra /= np.sqrt(shape + _SHAPE_FLOOR * shape.mean(axis=0) + 1e-30)
    whole = np.fft.irfft(spectra, _UPSAMPLING * _FFT_SIZE, axis=0)
    each = whole[_BEAT_LAGS] / (whole[0] + 1e-30)
    return np.asarray(np.average(each, axis=1, weights=each.max(axis=0) ** 4 + 1e-12))


def _breathing_bpm(phase_rad: FloatArray) -> float | None:
    ramp = np.arange(len(phase_rad))
    chest = phase_rad - np.polyval(np.polyfit(ramp, phase_rad, 1), ramp)
    spectrum = np.abs(np.fft.rfft(chest * np.hanning(len(chest)) ** 0.5, _FFT_SIZE))
    low, high = np.searchsorted(60 * _FREQUENCIES_HZ, _BREATHING_BPM)
    best = low + int(spectrum[low:high].argmax())
    return float(60 * _FREQUENCIES_HZ[best]) if low < best < high - 1 else None
