"""How closely measured acceleration follows a target, in time and in spectrum."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, signal

from dsp.signals import BoolArray, FloatArray, Waveform
from dsp.vibration.motion import Band, band_limited, rms, without_gaps

MAX_LAG_S = 0.4  # the table's own delay and the IMU's link
MAX_DRIFT = 1e-3  # between the clocks of generator and IMU
# A band that holds less than this share of the target's power is at the level of an IMU's noise.
# It is judged only for rising above that level.
QUIET_SHARE = 1e-3

_BLOCK_S = 4.0
_GAP_MARGIN_S = 0.1  # how far the filters smear a bridged gap
_SEGMENT_S = 8.0
_MAX_REFINEMENTS = 6
_SETTLED_S = 1e-5


@dataclass(frozen=True)
class Paired:
    """Target and measurement within the band, on the target's samples; zero where not known."""

    target: FloatArray
    measured: FloatArray
    known: BoolArray
    rate_hz: float
    band_hz: Band  # narrower than asked for if the IMU is too slow
    lag_s: float  # of the measurement, at the start

    def between(self, start_s: float, end_s: float) -> Paired:
        """Return the part between two times, counted from the target's first sample."""
        part = slice(round(start_s * self.rate_hz), round(end_s * self.rate_hz))
        return replace(
            self, target=self.target[part], measured=self.measured[part], known=self.known[part]
        )

    @property
    def error_pct(self) -> float:
        """The rms error as a percentage of the target's rms, over all axes together."""
        size = np.linalg.norm(self.target)
        return float(100 * np.linalg.norm(self.measured - self.target) / size) if size else 100.0

    @property
    def axis_error_pct(self) -> FloatArray:
        """Against each axis's own rms; NaN for an axis at rest."""
        size = rms(self.target)
        return 100 * rms(self.measured - self.target) / np.where(size > 0, size, np.nan)


def pair(target: Waveform, measured: Waveform, band_hz: Band) -> Paired:
    """Align a measured acceleration with its target, by one lag and one drift for all axes.

    Args:
        target: The acceleration asked for, (samples, 3).
        measured: The IMU's acceleration, at any rate.
        band_hz: The band in which they are compared.

    Returns:
        Both signals within the band, on the target's samples.
    """
    band_hz = (band_hz[0], min(band_hz[1], 0.401 * measured.rate_hz))
    wanted = band_limited(target.values, target.rate_hz, band_hz)
    sampler = _Sampler(measured, band_hz, target.rate_hz)
    times_s = target.times_s
    elapsed_s = times_s - times_s[0]
    lag_s, drift = _search(wanted, sampler, times_s, target.rate_hz)
    found, known = sampler(times_s + lag_s + drift * elapsed_s)
    for _ in range(_MAX_REFINEMENTS):
        lag_step_s, drift_step = _refine(wanted * known[:, None], found, target.rate_hz, drift)
        if abs(lag_step_s) + abs(drift_step) * elapsed_s[-1] < _SETTLED_S:
            break
        lag_s, drift = lag_s + lag_step_s, drift + drift_step
        found, known = sampler(times_s + lag_s + drift * elapsed_s)
    return Paired(wanted * known[:, None], found, known, target.rate_hz, band_hz, float(lag_s))


def _refine(
    wanted: FloatArray, found: FloatArray, rate_hz: float, drift: float
) -> tuple[float, float]:
    """A Gauss-Newton step in lag and drift, for the fraction of a sample. The gain is free."""
    match = float(np.sum(found * wanted))
    if match <= 0:
        return 0.0, 0.0
    found = found * match / np.sum(found**2)
    slope = np.gradient(found, 1 / rate_hz, axis=0)
    weight, pull = (slope**2).sum(axis=1), (slope * (wanted - found)).sum(axis=1)
    elapsed_s = np.arange(len(found)) / rate_hz
    middle_s = np.average(elapsed_s, weights=weight)  # about which the two are independent
    from_middle_s = elapsed_s - middle_s
    drift_step = pull @ from_middle_s / max(weight @ from_middle_s**2, 1e-30)
    drift_step = np.clip(drift_step, -MAX_DRIFT - drift, MAX_DRIFT - drift)
    shift_s = np.clip(pull.sum() / weight.sum(), -1 / rate_hz, 1 / rate_hz)
    return float(shift_s - drift_step * middle_s), float(drift_step)


class _Sampler:
    """A measurement within the band, at any instants."""

    def __init__(self, measured: Waveform, band_hz: Band, rate_hz: float) -> None:
        self._measured = measured
        values = band_limited(without_gaps(measured.values), measured.rate_hz, band_hz)
        self._factor = int(np.ceil(0.99 * rate_hz / measured.rate_hz))
        if self._factor > 1:  # splines are exact only well below half the rate
            values = signal.resample(values, self._factor * len(values), axis=0)
        self._splines = [ndimage.spline_filter1d(axis, order=5) for axis in values.T]
        margin = 2 * round(_GAP_MARGIN_S * measured.rate_hz) + 1
        gaps = ~np.isfinite(measured.values).all(axis=1)
        self._known = np.r_[False, ~ndimage.maximum_filter1d(gaps, margin), False]

    def __call__(self, times_s: FloatArray) -> tuple[FloatArray, BoolArray]:
        index = (times_s - self._measured.start_s) * self._measured.rate_hz
        known = self._known[np.clip(np.round(index) + 1, 0, len(self._known) - 1).astype(int)]
        axes = [
            ndimage.map_coordinates(
                spline, [index * self._factor], order=5, mode="mirror", prefilter=False
            )
            for spline in self._splines
        ]
        return np.column_stack(axes) * known[:, None], known


def _search(
    wanted: FloatArray, sampler: _Sampler, times_s: FloatArray, rate_hz: float
) -> tuple[float, float]:
    """Lag and drift to the nearest sample: the best line through blockwise correlations."""
    max_lag, max_slip = round(MAX_LAG_S * rate_hz), int(MAX_DRIFT * len(wanted))
    reach = max_lag + max_slip
    found, _ = sampler(times_s[0] + np.arange(-reach, len(wanted) + reach) / rate_hz)
    block = round(_BLOCK_S * rate_hz)
    size = fft.next_fast_len(block + 2 * reach, real=True)
    lags = np.arange(-max_lag, max_lag + 1)
    slips = np.arange(-max_slip, max_slip + 1)
    score = np.zeros((len(slips), len(lags)))
    for first in range(0, len(wanted), block):
        part = wanted[first : first + block]
        product = fft.rfft(found[first : first + block + 2 * reach], size, axis=0)
        product *= fft.rfft(part, size, axis=0).conj()
        correlation = fft.irfft(product.sum(axis=1), 4 * size)  # in quarters of a sample
        slipped = np.round(4 * slips * (first + len(part) / 2) / len(wanted)).astype(int)
        score += correlation[4 * (reach + lags) + slipped[:, None]]
    slip, lag = np.unravel_index(np.argmax(score), score.shape)
    return float(lags[lag] / rate_hz), float(slips[slip] / len(wanted))


@dataclass(frozen=True)
class Spectra:
    """Mean densities in (m/s²)²/Hz over bands of about a third of an octave, (bands, 3)."""

    frequency_hz: FloatArray
    target: FloatArray
    measured: FloatArray
    quiet: FloatArray  # (bands, 1): the level below which a density is not resolved

    @property
    def deviation_db(self) -> FloatArray:
        ratio = np.maximum(self.measured, self.quiet) / np.maximum(self.target, self.quiet)
        result: FloatArray = 10 * np.log10(ratio)
        return result

    @property
    def worst_db(self) -> float:
        return float(np.abs(self.deviation_db).max())


def spectra(paired: Paired) -> Spectra:
    """Compute the target's and the measurement's densities in third-octave bands."""
    low_hz, high_hz = paired.band_hz
    edges_hz = np.geomspace(low_hz, high_hz, max(1, round(3 * np.log2(high_hz / low_hz))) + 1)
    segment = min(len(paired.target), round(_SEGMENT_S * paired.rate_hz))

    def densities(values: FloatArray) -> FloatArray:
        padded = np.pad(values, ((segment // 2, segment // 2), (0, 0)))  # so the ends count fully
        frequency_hz, density = signal.welch(
            padded, paired.rate_hz, nperseg=segment, noverlap=2 * segment // 3, axis=0
        )
        step_hz = frequency_hz[1]
        power = np.cumsum(density, axis=0)
        power *= rms(values) ** 2 / np.maximum(power[-1], 1e-30)  # the padding diluted it
        at_edges = [np.interp(edges_hz, frequency_hz + step_hz / 2, axis) for axis in power.T]
        result: FloatArray = np.diff(at_edges).T / np.diff(edges_hz)[:, None]
        return result

    quiet = QUIET_SHARE * max(float(np.sum(rms(paired.target) ** 2)), 1e-12) / np.diff(edges_hz)
    return Spectra(
        np.sqrt(edges_hz[:-1] * edges_hz[1:]),
        densities(paired.target),
        densities(paired.measured),
        quiet[:, None],
    )
