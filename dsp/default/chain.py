"""The default chain from end to end."""

from __future__ import annotations

import numpy as np
from scipy import signal

from dsp.default.filters import high_pass, low_pass, moving_mean
from dsp.estimates import RateWindow, VitalSigns, Windowing
from dsp.signals import FloatArray, RadarSignal, Span, Waveform

_WHOLE_SIGNAL = Windowing()


def estimate_vitals(
    radar: RadarSignal, windowing: Windowing = _WHOLE_SIGNAL, imu: Waveform | None = None
) -> VitalSigns:
    """Presence, rates, beats and breath-holds of the strongest breathing target."""
    hearts, breaths = windowing.heart(radar.span), windowing.breathing(radar.span)
    nobody = VitalSigns(False, _rates(np.empty(0), hearts), _rates(np.empty(0), breaths))
    if radar.span.duration_s < 4:
        return nobody
    factor = max(1, int(radar.frame_rate_hz // 50))
    rate_hz = radar.frame_rate_hz / factor
    iq = radar.iq.reshape(len(radar), -1)
    good = np.isfinite(iq).all(axis=1) & (True if radar.complete is None else radar.complete)
    iq = iq[np.maximum.accumulate(np.where(good, np.arange(len(iq)), np.argmax(good)))]
    iq = iq[: len(iq) // factor * factor].reshape(-1, factor, iq.shape[1]).mean(axis=1)
    moving = np.var(iq, axis=0)
    best = int(np.argmax(moving))
    echo = iq[:, best].astype(np.complex128)
    echo -= echo.mean()
    if not moving[best] > 1.5 * np.mean(np.abs(np.diff(echo)) ** 2) / 2:
        return nobody
    design = np.column_stack([2 * echo.real, 2 * echo.imag, np.ones(len(echo))])
    centre = np.linalg.lstsq(design, np.abs(echo) ** 2, rcond=None)[0]
    phase = -np.unwrap(np.angle(echo - complex(centre[0], centre[1])))

    start_s = radar.start_s + (factor - 1) / 2 / radar.frame_rate_hz
    breathing = high_pass(low_pass(phase, rate_hz, 0.8, 4), rate_hz, 0.04)
    breath_peaks = signal.find_peaks(breathing, prominence=0.8 * np.std(breathing))[0]
    breaths_s = start_s + breath_peaks / rate_hz
    gaps = np.flatnonzero(np.diff(breaths_s) > 20)
    holds = tuple(Span(float(breaths_s[i]), float(breaths_s[i + 1])) for i in gaps)

    heart = high_pass(phase, rate_hz, 4.0, 4)
    envelope = high_pass(np.sqrt(np.abs(moving_mean(heart**2, rate_hz, 0.15))), rate_hz, 0.5)
    lags = signal.correlate(envelope, envelope)[len(envelope) - 1 :]
    period = int(0.3 * rate_hz) + int(np.argmax(lags[int(0.3 * rate_hz) : int(1.5 * rate_hz)]))
    beats_s = start_s + signal.find_peaks(envelope, distance=0.7 * period)[0] / rate_hz
    range_m = None
    if radar.bin_length_m is not None:
        range_m = radar.first_bin_m + best // radar.iq.shape[2] * radar.bin_length_m
    return VitalSigns(
        presence=True,
        heart_rate=_rates(beats_s, hearts),
        breathing_rate=_rates(breaths_s, breaths),
        beats_s=beats_s,
        breath_holds=holds,
        breathing_waveform=Waveform(breathing, rate_hz, start_s, "rad"),
        heart_waveform=Waveform(heart, rate_hz, start_s, "rad"),
        range_m=range_m,
    )


def _rates(events_s: FloatArray, windows: list[Span]) -> tuple[RateWindow, ...]:
    rates = []
    for window in windows:
        inside = events_s[(events_s >= window.start_s) & (events_s < window.end_s)]
        bpm = float(60 / np.mean(np.diff(inside))) if len(inside) > 1 else None
        rates.append(RateWindow(window.start_s, window.end_s, bpm))
    return tuple(rates)
