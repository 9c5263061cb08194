"""Statistics that tell a real person's echo from a tidy model's. They use none of `dsp`."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

_WINDOW_S, _STEP_S = 10, 5


def echo_statistics(iq: np.ndarray, rate_hz: float, beats_s: np.ndarray | None) -> dict[str, float]:
    """Describe the cell that varies most: seven statistics, and five more with its beats."""
    cells = iq.reshape(len(iq), -1).astype(complex)
    echo = _centred(cells[:, cells.var(axis=0).argmax()])
    steps = np.angle(echo[1:] / echo[:-1])
    found = _fading(echo, steps, rate_hz) | _breathing(steps.clip(-1, 1), rate_hz)
    if beats_s is not None:
        top_hz = min(10, 0.45 * rate_hz)
        speed = _filtered(steps.clip(-1, 1), rate_hz, (0.7, top_hz), "bandpass")
        limit = 3 * np.median(np.abs(speed)) / 0.6745  # three standard deviations
        speed = speed.clip(-limit, limit)
        found |= _beat_shape(speed, rate_hz, beats_s) | _beat_rate(speed, rate_hz, beats_s)
    return found


def _decibels(power_ratio: float) -> float:
    return 10 * np.log10(power_ratio)


def _filtered(values, rate_hz, edges_hz, kind):
    return signal.sosfiltfilt(signal.butter(3, edges_hz, kind, output="sos", fs=rate_hz), values)


def _centred(echo):
    terms = np.column_stack([echo.real, echo.imag, np.ones(len(echo))])
    x, y, _ = np.linalg.lstsq(terms, np.abs(echo) ** 2 / 2, rcond=None)[0]
    return echo - complex(x, y)


def _fading(echo, steps, rate_hz):
    faded, usual = np.percentile(np.abs(echo), [5, 50])
    fast_power = np.abs(_filtered(echo, rate_hz, 3, "highpass")) ** 2
    quiet, loud = np.percentile(ndimage.uniform_filter1d(fast_power, round(rate_hz)), [50, 95])
    options = {"return_onesided": False, "detrend": False, "average": "median"}
    hz, density = signal.welch(echo, rate_hz, nperseg=round(4 * rate_hz), **options)
    noise_power = rate_hz * density[np.abs(hz) > 0.39 * rate_hz].mean()
    return {
        "Spread of the echo's size, against its mean": np.abs(echo).std() / np.abs(echo).mean(),
        "Depth of fades, dB": 2 * _decibels(usual / faded),
        "Phase steps over 1.5 rad, per minute": 60 * rate_hz * np.mean(np.abs(steps) > 1.5),
        "Bursts above 3 Hz, dB": _decibels(loud / quiet),
        "Noise against the echo, dB": _decibels(noise_power / usual**2),
    }


def _breathing(steps, rate_hz):
    options = {"nperseg": round(20 * rate_hz), "nfft": 8192, "detrend": "linear"}
    hz, density = signal.welch(steps.cumsum(), rate_hz, **options)
    breath_hz = hz[np.argmax(density * ((hz > 0.15) & (hz < 0.6)))]

    def line(harmonic):
        return density[np.abs(hz - harmonic * breath_hz) < 0.06].sum()

    return {
        "Breathing's share of 0.1-0.8 Hz": line(1) / density[(hz > 0.09) & (hz < 0.8)].sum(),
        "Its second and third harmonics, dB": _decibels((line(2) + line(3)) / line(1)),
    }


def _beat_shape(speed, rate_hz, beats_s):
    inside_s = beats_s[(beats_s > 1) & (beats_s < len(speed) / rate_hz - 2)]
    lags = np.arange(np.median(np.diff(beats_s)) * rate_hz)
    beats = np.interp(inside_s[:, None] * rate_hz + lags - 0.5, np.arange(len(speed)), speed)
    locked = np.mean(beats.mean(axis=0) ** 2) / beats.var(axis=0, ddof=1).mean() - 1 / len(beats)
    alike = [np.corrcoef(beat, beats.sum(axis=0) - beat)[0, 1] for beat in beats]
    return {
        "Beat-locked SNR, dB": _decibels(max(locked, 1e-3)),
        "A beat's correlation with the others": np.median(alike),
        "RMSSD, ms": 1000 * np.sqrt(np.mean(np.diff(beats_s, 2) ** 2)),
    }


def _beat_rate(speed, rate_hz, beats_s):
    rates_hz, lines_db = [], []
    for start_s in range(0, round(len(speed) / rate_hz) - _WINDOW_S + 1, _STEP_S):
        inside_s = beats_s[(beats_s >= start_s) & (beats_s < start_s + _WINDOW_S)]
        rates_hz.append((len(inside_s) - 1) / np.ptp(inside_s))
        window = speed[round(start_s * rate_hz) :][: round(_WINDOW_S * rate_hz)]
        hz, density = signal.periodogram(window, rate_hz, "hann", 8192)
        on_line = np.abs(hz - rates_hz[-1]) < 0.1
        rest = (hz > 0.8) & (hz < 3) & ~on_line
        lines_db.append(_decibels(density[on_line].mean() / density[rest].mean()))
    return {
        "Heart line over the rest of 0.8-3 Hz, dB": np.median(lines_db),
        "Range of the 10 s heart rate, bpm": 60 * np.ptp(rates_hz),
    }
