"""The second half of child presence: features that tell a body from an object.

A bag, a bottle and a car ring at a steady pitch and die away. Breaths differ in length and depth,
and breathing in is unlike breathing out. A test dummy is as even as a pendulum, but it is slower
and does not die away. No feature depends on the radar's gain or needs its carrier.

Signals here are (movers, frames), and each group of features is a list of (movers,) columns.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from dsp.cabin.child_presence.movers import NOISE_FROM, Mover
from dsp.signals import ComplexArray, FloatArray

_BAND_EDGES_HZ = np.r_[0.0625 + 0.125 * np.arange(12), 1.7, 2.0, 2.4, 3.0, 3.9]
_TONES_HZ, _SPEED_RHYTHM_HZ = (0.12, 2.5), (0.3, 3.9)
_PITCH_STEPS_HZ = (0.3, 0.5, 0.62, 0.68, 0.74, 0.9, 1.05, 1.2, 1.6)
_BESIDE_TONE = ((0.15, 0.65), (0.65, 1.4), (1.4, 1.75), (1.75, 2.3), (2.3, 3.4))  # of its pitch
# Terms of a trend and a tone whose amplitude is steady, sloping or curved; then with harmonics.
_TONE_MODELS = {"steady": 4, "sloping": 6, "curved": 8, "harmonic": 20}
_PERIODS_S = (0.45, 3.6)
_LONGER_PERIOD_COST = 0.1  # per second, so that one period wins over two
_SMOOTH_TO_HZ = 2.5
_PADDED_S = 30.0
_MAX_BINS_APART = 12
_RIDGE = 1e-4
_TINY = 1e-6

_Columns = list[FloatArray]


def liveness_features(movers: Sequence[Mover]) -> FloatArray:
    """Return (movers, features) for the movers of one scan, in the order they were found."""
    echoes = _Echoes(np.array([mover.echo for mover in movers]), movers[0].rate_hz)
    period_s, recurrence = echoes.recurrence()
    columns = [
        *np.array([_of_the_search(mover, movers[0]) for mover in movers]).T,
        *echoes.spectrum_shape(),
        *echoes.tone(),
        *echoes.waveform(),
        *echoes.speed_rhythm(),
        *recurrence,
        *echoes.against_earlier(period_s[0]),
    ]
    return np.column_stack(columns)


def _of_the_search(mover: Mover, strongest: Mover) -> list[float]:
    return [
        np.log(len(mover.echo) / mover.rate_hz),
        mover is strongest,
        np.log(mover.over_threshold),
        1 / mover.over_threshold,
        np.log(mover.over_floor),
        np.log(mover.over_floor / strongest.over_floor + _TINY),
        np.log(mover.kept + _TINY),
        mover.elsewhere,
        mover.explained,
        np.log1p(mover.filtered),
        mover.few_bins,
        np.sqrt(mover.lost),
        np.sqrt(min(abs(mover.bin - strongest.bin), _MAX_BINS_APART)),
    ]


def _log(values: FloatArray) -> FloatArray:
    return np.asarray(np.log(np.maximum(values, 0) + _TINY))


def _mean_power(signals: np.ndarray) -> FloatArray:
    return np.asarray(np.einsum("mt,mt->m", signals, signals.conj()).real / signals.shape[1])


def _moment(signals: FloatArray, order: int) -> FloatArray:
    """Return the standardised moment: skewness for 3, and kurtosis for 4."""
    centred = signals - signals.mean(axis=1, keepdims=True)
    scaled = centred / np.sqrt(_mean_power(centred) + _TINY**2)[:, None]
    return np.asarray(np.mean(scaled * scaled * scaled ** (order - 2), axis=1))


def _quarters(signals: FloatArray) -> _Columns:
    """Return the logarithm of each quarter's mean, against the whole signal's."""
    whole = signals.mean(axis=1) + _TINY**2
    return [_log(part.mean(axis=1) / whole) for part in np.array_split(signals, 4, axis=1)]


def _vertex(values: FloatArray, at: np.ndarray) -> tuple[FloatArray, FloatArray]:
    """Refine each row's extreme at index `at` by a parabola. Return its place and its value."""
    before, here, after = (values[np.arange(len(values)), at + step] for step in (-1, 0, 1))
    bend = before - 2 * here + after
    shift = np.clip(0.5 * (before - after) / np.where(bend == 0, np.inf, bend), -0.5, 0.5)
    return at + shift, here - 0.25 * (before - after) * shift


class _Echoes:
    """Measures on the echoes of one scan, each scaled to a mean power of 1."""

    def __init__(self, echoes: ComplexArray, rate_hz: float) -> None:
        self._rate_hz, self._count = rate_hz, echoes.shape[1]
        self._echoes = echoes.astype(np.complex128)
        self._echoes /= np.sqrt(_mean_power(self._echoes))[:, None] + 1e-30
        self._size = fft.next_fast_len(round(_PADDED_S * rate_hz))
        self._signed_hz = np.fft.fftfreq(self._size, 1 / rate_hz)
        self._hz = np.fft.rfftfreq(self._size, 1 / rate_hz)
        self._ramp = np.linspace(-1, 1, self._count)
        taper = np.sin(np.pi * (np.arange(self._count) + 0.5) / self._count)
        self._taper = taper / np.sqrt(taper @ taper)
        self._spectra = fft.fft(self._echoes, self._size)
        slow = np.abs(self._signed_hz) <= _SMOOTH_TO_HZ
        smooth = fft.ifft(self._spectra * slow)[:, : self._count]
        # The echo's longest axis in the I/Q plane: for a small motion, the motion itself.
        turn = np.exp(-0.5j * np.angle(np.sum(smooth**2, axis=1, keepdims=True)))
        self._smooth, self._turned = smooth * turn, self._echoes * turn
        self._density = self._density_of(self._echoes)
        noisy = self._hz >= max(NOISE_FROM * rate_hz, _SMOOTH_TO_HZ)
        self._noise = self._density[:, noisy].mean(axis=1) + _TINY  # as a share of the power
        self._tone_hz = self._peak_hz(self._density, _TONES_HZ)

    def _density_of(self, signals: np.ndarray) -> FloatArray:
        """Return the spectrum at `_hz`, scaled so that white noise gives its own power."""
        if np.isrealobj(signals):
            return np.asarray(np.abs(fft.rfft(signals * self._taper, self._size)) ** 2)
        power = np.abs(fft.fft(signals * self._taper, self._size)) ** 2
        lines = np.arange(len(self._hz))
        return np.asarray((power[:, lines] + power[:, -lines]) / 2)

    def _peak_hz(self, density: FloatArray, band_hz: tuple[float, float]) -> FloatArray:
        first, stop = np.searchsorted(self._hz, band_hz)
        at = first + density[:, first : min(stop, len(self._hz) - 1)].argmax(axis=1)
        return np.asarray(_vertex(density, at)[0] * self._rate_hz / self._size)

    def _mean_between(
        self, density: FloatArray, low_hz: FloatArray, high_hz: FloatArray
    ) -> FloatArray:
        inside = (self._hz >= low_hz[:, None]) & (self._hz < high_hz[:, None])
        return np.asarray(np.sum(density * inside, axis=1) / np.maximum(inside.sum(axis=1), 1))

    def spectrum_shape(self) -> _Columns:
        """The density in each band and of the noise, against the fullest band."""
        edges = np.searchsorted(self._hz, _BAND_EDGES_HZ)
        bands = np.add.reduceat(self._density, edges, axis=1)[:, :-1] / np.diff(edges)
        fullest = bands.max(axis=1) + _TINY
        return [*_log(bands.T / fullest), _log(self._noise / fullest)]

    def _tone_terms(self) -> FloatArray:
        """Return (movers, terms, frames), so that each of `_TONE_MODELS` is the first few terms."""
        phase = np.pi * np.outer(self._tone_hz, self._ramp) * (self._count - 1) / self._rate_hz
        wave, ramp = np.exp(1j * phase), self._ramp
        waves = [wave, wave * ramp, wave * (1.5 * ramp**2 - 0.5)]
        for harmonic in (wave * wave, wave * wave * wave, (wave * wave) ** 2):
            waves += [harmonic, harmonic * ramp]
        trend = [np.ones_like(phase), np.broadcast_to(ramp, phase.shape)]
        return np.stack(trend + [part for each in waves for part in (each.real, each.imag)], axis=1)

    def tone(self) -> _Columns:
        """How well one ringing tone explains the echo, how it dies away, and what is left."""
        tone_hz, terms = self._tone_hz, self._tone_terms()
        found = [np.log(tone_hz), *(np.tanh((tone_hz / hz - 1) / 0.05) for hz in _PITCH_STEPS_HZ)]
        gram = terms @ terms.transpose(0, 2, 1) + _RIDGE * self._count * np.eye(terms.shape[1])
        parts = np.stack([self._turned.real, self._turned.imag], axis=2)
        shared, fits, rests = terms @ parts, {}, {}
        for model, count in _TONE_MODELS.items():
            fit = np.linalg.solve(gram[:, :count, :count], shared[:, :count])
            rest = parts - terms[:, :count].transpose(0, 2, 1) @ fit
            fits[model], rests[model] = fit[..., 0] + 1j * fit[..., 1], rest
            left = np.sum(rest * rest, axis=(1, 2)) / self._count
            found += [_log(left), _log(np.maximum(left / self._noise - 0.7, 0.1))]
        steady, slope, bend = np.split(fits["curved"][:, 2:], 3, axis=1)  # each cosine and sine
        size = np.sum(np.abs(steady) ** 2, axis=1) + _TINY
        growth, curve = (np.sum(steady.conj() * each, axis=1).real / size for each in (slope, bend))
        duration_s = self._count / self._rate_hz
        found += [np.arcsinh(100 * growth / duration_s), np.arcsinh(20 * curve)]
        found += [_log(np.abs(growth) + 1e-3), _log(np.sum(np.abs(bend) ** 2, axis=1) / size)]
        # A slope that only shifts the pitch is an error of `tone_hz`, and no change of the motion.
        shift = steady[:, ::-1] * np.array([1, -1])
        shifted = np.sum(shift.conj() * slope, axis=1).real ** 2 / size
        found.append(_log((np.sum(np.abs(slope) ** 2, axis=1) - shifted) / size))
        along, across = (self._density_of(rests["curved"][..., axis]) for axis in (0, 1))
        for low, high in _BESIDE_TONE:
            for density in (along, across):
                level = self._mean_between(density, low * tone_hz, high * tone_hz)
                found.append(_log(2 * level / self._noise + 0.3))
        return found

    def _analytic(self, spectra: ComplexArray, harmonic: int) -> ComplexArray:
        """Return the analytic signal of the band round one harmonic of the tone."""
        inside = np.abs(self._signed_hz / self._tone_hz[:, None] - harmonic) < 0.5
        return np.asarray(fft.ifft(spectra * inside)[:, : self._count])

    def waveform(self) -> _Columns:
        """The shape of the motion: how lopsided, how curved in the I/Q plane, and how bursty."""
        along, across = self._smooth.real, self._smooth.imag
        found = [_log(_mean_power(across) / (_mean_power(along) + _TINY))]
        for signal in (along, np.diff(along), across):
            found += [np.abs(_moment(signal, 3)), _log(_moment(signal, 4))]
        spectra = fft.fft(self._turned.real, self._size), fft.fft(self._turned.imag, self._size)
        first = self._analytic(spectra[0], 1)
        size, first_power = np.abs(first) + _TINY, _mean_power(first) + _TINY
        for part in spectra:
            second = self._analytic(part, 2)
            locked = np.mean(second * first.conj() ** 2 / size, axis=1) / first_power
            found += [np.sqrt(np.abs(locked.real)), np.sqrt(np.abs(locked.imag))]
            found.append(np.abs(locked) * np.sqrt(first_power / (_mean_power(second) + _TINY)))
        ellipse = np.mean(self._analytic(spectra[1], 1) * first.conj(), axis=1) / first_power
        return [*found, _log(np.abs(ellipse) + 1e-3), *_quarters(np.abs(self._smooth) ** 2)]

    def speed_rhythm(self) -> _Columns:
        """The periodicity of the speed, which survives a swing of many wavelengths."""
        speed = np.abs(np.diff(self._echoes, prepend=self._echoes[:, 1:2]))
        relative = speed / (speed.mean(axis=1, keepdims=True) + _TINY) - 1
        density, variance = self._density_of(relative), _mean_power(relative) + _TINY
        rhythm_hz = self._peak_hz(density, _SPEED_RHYTHM_HZ)
        shares = [
            density[:, (self._hz >= low_hz) & (self._hz < high_hz)].max(axis=1) / variance
            for low_hz, high_hz in ((0.15, 0.65), (0.65, 1.3), (1.3, 2.3), (2.3, 3.9))
        ]
        return [
            *(np.log(rhythm_hz), _log(variance), np.arcsinh(_moment(relative, 3))),
            *(_log(share / self._count) for share in shares),
            *_quarters(speed),
        ]

    def recurrence(self) -> tuple[FloatArray, _Columns]:
        """Return the period, and how nearly the echo repeats itself after it and much later."""
        lags = 2 * self._count // 3
        overlap = fft.ifft(np.abs(self._spectra) ** 2).real[:, :lags]
        power = np.abs(self._echoes) ** 2
        both_ends = np.cumsum(power + power[:, ::-1], axis=1)[:, ::-1][:, :lags]
        mismatch = 1 - 2 * overlap / (both_ends + _TINY)
        lags_s = np.arange(lags) / self._rate_hz
        first, stop = np.searchsorted(lags_s[:-1], _PERIODS_S)
        cost = (mismatch + 0.05) * (1 + _LONGER_PERIOD_COST * lags_s)
        period, soon = _vertex(mismatch, first + cost[:, first:stop].argmin(axis=1))
        _, late = _vertex(mismatch, lags // 2 + mismatch[:, lags // 2 : -1].argmin(axis=1))
        period_s = period / self._rate_hz
        found = [np.log(period_s), np.tanh((period_s - 1.49) / 0.05), _log(mismatch[:, 1])]
        for value in (np.maximum(soon, 1e-3), np.maximum(late, 1e-3)):
            found += [np.log(value), np.log(value / self._noise)]
        return period_s, found

    def against_earlier(self, strongest_period_s: float) -> _Columns:
        """How like each echo is to those before it. A remnant or ghost shares their pitch."""
        earlier = np.tri(len(self._echoes), k=-1, dtype=bool)
        ratios = self._tone_hz[:, None] / self._tone_hz
        slow = self._density[:, self._hz <= _SMOOTH_TO_HZ]
        slow = slow / (np.linalg.norm(slow, axis=1, keepdims=True) + _TINY)
        return [
            earlier.sum(axis=1).astype(np.float64),
            np.log(np.min(np.abs(np.log(ratios)), axis=1, where=earlier, initial=1) + 0.01),
            np.max(slow @ slow.T, axis=1, where=earlier, initial=0),
            np.cos(2 * np.pi * self._tone_hz * strongest_period_s),
        ]
