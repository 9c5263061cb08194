"""Version 1: the features of a mover, and the alarm that follows from the votes on them."""

from __future__ import annotations

import numpy as np

from dsp.cabin.child_presence.version_1.movers import Mover
from dsp.signals import FloatArray

_EDGES_HZ = np.array([0.1, 0.25, 0.42, 0.6, 0.85, 1.1, 1.4, 2.0, 3.0, 4.5])
_TONES_HZ, _SPEED_RHYTHM_HZ = (0.12, 2.5), (0.3, 4.5)
_NOISE_FROM_HZ = 3.5
_PADDED_S = 100.0
_TINY = 1e-9
# Shares of the vote for "alive". They are set by hand, and no command refits them.
_MAX_OBJECT_VOTE = 0.4
_MIN_SINGLE_VOTE, _MIN_SUSTAINED_VOTE = 0.56, 0.5
_MIN_SINGLE_VOTE_WITH_OBJECT, _MIN_SUSTAINED_VOTE_WITH_OBJECT = 0.66, 0.55
_MIN_SUSTAINED_SCANS = 6  # scans


class AlarmDebouncer:
    """Decides scan by scan which movers are alive: by one clear vote, or a run of narrow ones.

    A nudged object or its multipath echo can seem nearly alive for a few scans. So once an object
    has clearly been seen, an alarm needs more votes.
    """

    def __init__(self) -> None:
        self._object_seen = False
        self._run = 0

    def decide(self, shares: FloatArray) -> tuple[bool, ...]:
        """Return whether each mover is alive, from its share of the classifier's vote."""
        self._object_seen |= bool((shares < _MAX_OBJECT_VOTE).any())
        single, sustained = _MIN_SINGLE_VOTE, _MIN_SUSTAINED_VOTE
        if self._object_seen:
            single, sustained = _MIN_SINGLE_VOTE_WITH_OBJECT, _MIN_SUSTAINED_VOTE_WITH_OBJECT
        self._run = self._run + 1 if (shares > sustained).any() else 0
        return tuple(
            map(bool, shares > (sustained if self._run >= _MIN_SUSTAINED_SCANS else single))
        )


def liveness_features(mover: Mover) -> FloatArray:
    """Return the feature vector that the child-presence classifier takes for one mover."""
    echo = mover.components.astype(np.complex128)
    echo /= np.sqrt(np.mean(np.abs(echo[:, 0]) ** 2)) + 1e-30
    extractor = _FeatureExtractor(len(echo), mover.rate_hz)
    smooth = extractor.low_passed(echo[:, 0])
    # The echo's longest axis in the I/Q plane: for a small motion, the motion itself.
    turned = echo[:, 0] * np.exp(-0.5j * np.angle(np.sum(smooth**2)))
    speed = np.sqrt(np.sum(np.abs(np.diff(echo, axis=0, prepend=echo[1:2])) ** 2, axis=1))
    sizes = np.sum(np.abs(echo) ** 2, axis=0)
    return np.array(
        [
            *(
                len(echo) / mover.rate_hz,
                np.log(mover.sigmas),
                mover.multipath,
                mover.lost,
            ),
            np.log(sizes[1:].sum() / (sizes[0] + _TINY) + _TINY),
            np.sum(extractor.low_passed(turned.imag).real ** 2)
            / (np.sum(np.abs(smooth) ** 2) + _TINY),
            *extractor.bands(echo),
            *extractor.tone(turned.real),
            *extractor.speed_rhythm(speed),
            *extractor.recurrence(echo),
        ]
    )


def _skewness(values: FloatArray) -> float:
    centred = values - values.mean()
    return float(np.mean(centred**3) / (centred.std() + _TINY) ** 3)


class _FeatureExtractor:
    """Measures on signals of one length and rate."""

    def __init__(self, count: int, rate_hz: float) -> None:
        self._count, self._rate_hz = count, rate_hz
        self._times_s = (np.arange(count) - count / 2) / rate_hz
        self._taper = np.sin(np.pi * (np.arange(count) + 0.5) / count)
        self._size = 2 ** int(np.ceil(np.log2(_PADDED_S * rate_hz / 1.5)))
        self._fine_hz = np.fft.rfftfreq(self._size, 1 / rate_hz)
        self._hz = np.abs(np.fft.fftfreq(count, 1 / rate_hz))

    def low_passed(self, values: np.ndarray) -> np.ndarray:
        return np.fft.ifft(np.fft.fft(values) * (self._hz <= _TONES_HZ[1]))

    def bands(self, echo: np.ndarray) -> list[float]:
        """The spectrum's shape, and its peak and slow end over its own floor."""
        power = np.sum(np.abs(np.fft.fft(echo[:, :2] * self._taper[:, None], axis=0)) ** 2, axis=1)
        band = np.searchsorted(_EDGES_HZ, self._hz)
        lines = np.bincount(band, minlength=len(_EDGES_HZ) + 1)
        density = np.bincount(band, power, len(lines)) / np.maximum(lines, 1)
        density = np.log(np.where(lines, density, np.roll(density, 1)) + _TINY)
        floor = np.log(power[self._hz > _NOISE_FROM_HZ].mean() + _TINY)
        return [*(density - density.max()), density.max() - floor, density[2:4].max() - floor]

    def _peak(self, values: FloatArray, band_hz: tuple[float, float]) -> tuple[float, float]:
        """The frequency of the strongest line, and its share of the variance."""
        centred = values - values.mean()
        power = np.abs(np.fft.rfft(centred, self._size)) ** 2
        power[(self._fine_hz < band_hz[0]) | (self._fine_hz > band_hz[1])] = 0
        share = 2 * power.max() / (self._count * centred @ centred + _TINY)
        return float(self._fine_hz[power.argmax()]), float(share)

    def tone(self, motion: FloatArray) -> list[float]:
        """How much of it one ringing tone explains, and where the rest lies."""
        tone_hz, _ = self._peak(motion, _TONES_HZ)
        wave, ramp = np.exp(2j * np.pi * tone_hz * self._times_s), self._times_s
        design = np.column_stack([wave.real, wave.imag, ramp * wave.real, ramp * wave.imag])
        fit = np.linalg.lstsq(design, motion, rcond=None)[0]
        tone = design @ fit
        rest = np.abs(np.fft.fft((motion - tone) * self._taper)) ** 2 / (self._count / 2)
        noise, size = rest[self._hz > _NOISE_FROM_HZ].mean() + _TINY, tone @ tone + _TINY
        found = [
            tone_hz,
            np.log(size / noise),
            (complex(*fit[2:]) / (complex(*fit[:2]) + _TINY)).real,
        ]
        for low, high in ((0.2, 0.65), (0.65, 1.4), (1.4, 1.75), (1.75, 2.3)):
            part = rest[(self._hz >= low * tone_hz) & (self._hz < high * tone_hz)]
            found += [np.log(part.sum() / size + _TINY), part.sum() / noise / max(1, len(part))]
        smooth = self.low_passed(motion).real
        return [*found, abs(_skewness(smooth)), abs(_skewness(np.diff(smooth)))]

    def speed_rhythm(self, speed: FloatArray) -> list[float]:
        """Measure the periodicity of the speed, which survives a swing of many wavelengths."""
        relative = speed / (speed.mean() + _TINY)
        quarters = [part.mean() for part in np.array_split(relative, 4)]
        slow_share = self._peak(relative, (0.15, 1.15))[1]
        return [
            *(*self._peak(relative, _SPEED_RHYTHM_HZ), slow_share),
            *(relative.std(), _skewness(relative), np.log(speed.mean() * self._rate_hz + _TINY)),
            *(min(quarters), max(quarters), quarters[-1] - quarters[0]),
        ]

    def recurrence(self, echo: np.ndarray) -> list[float]:
        """How nearly the echo repeats itself, after one period and after two."""
        power = np.sum(np.abs(np.fft.fft(echo[:, :2], 2 * self._count, axis=0)) ** 2, axis=1)
        lags = np.fft.ifft(power).real[: self._count] / np.arange(self._count, 0, -1)
        lags = lags[: 2 * self._count // 3] / (lags[0] + _TINY)
        first, last = int(0.4 * self._rate_hz), int(min(3.6 * self._rate_hz, len(lags)))
        period = first + int(np.argmax(lags[first:last] * 0.97 ** self._seconds(last - first)))
        later = lags[min(int(1.5 * period), len(lags) - 1) :]
        near = abs(lags[1]) + _TINY
        return [lags[1], period / self._rate_hz, lags[period] / near, later.max() / near]

    def _seconds(self, count: int) -> FloatArray:
        return np.arange(count, dtype=np.float64) / self._rate_hz
