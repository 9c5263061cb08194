"""Checks of what a device streamed in a few seconds, with the table at rest."""

from collections.abc import Iterator

import numpy as np

from dsp import references
from dsp.alignment.clock_fit import fit_clock
from dsp.frontend import as_radar_signal
from dsp.signals import Readings, Span, Stream, StreamData, Waveform
from instruments.base.protocols import Decoded
from rig.bench.model import Bench
from rig.doctor.finding import Finding
from rig.plan.scenario import Validity

_RATE_TOLERANCE = 0.005
_GRAVITY_M_S2 = 9.81
_MAX_TILT_DEG = 10.0
_SMOOTH_S = 0.25
MIN_PEAK_TO_MEDIAN = 3.0


def check_stream(decoded: Decoded, bench: Bench) -> Iterator[Finding]:
    """Yield the findings on one device's rate, losses, faults and signals."""
    fit = fit_clock(decoded.device_s, decoded.host_s)
    if fit is None:
        cure = "check its cables, its power and its settings in the bench file"
        yield Finding("rate", "it sent nothing that can be decoded", "problem", cure)
        return
    rate_error = 1 / fit.scale - 1
    found = (
        f"{_nominal_rate_hz(decoded) / fit.scale:.4g} Hz; its clock is {100 * rate_error:+.2f} "
        f"± {100 * fit.scale_uncertainty:.2f} % off this computer's"
    )
    yield Finding("rate", found).problem_if(
        abs(rate_error) > _RATE_TOLERANCE + fit.scale_uncertainty,
        "check its rate setting; a link that is too slow for it looks the same",
    )
    cure = "use a shorter cable without a hub, or bring a wireless device nearer"
    yield (
        Finding("loss", f"{decoded.lost} of {decoded.samples} lost")
        .warning_if(decoded.lost, cure)
        .problem_if(100 * decoded.lost > Validity().max_lost_pct * decoded.samples, cure)
    )
    for fault in decoded.device_faults:
        yield Finding("stream", fault, "problem", "power-cycle it, and check its supply")
    for warning in decoded.recording.warnings:
        yield Finding("stream", warning, "warning")
    for stream in decoded.recording.streams:
        if len(stream.data) and (finding := _check_signal(stream, bench)):
            yield finding


def _nominal_rate_hz(decoded: Decoded) -> float:
    streams = (stream.data for stream in decoded.recording.streams)
    longest = max(streams, key=lambda data: data.span.duration_s, default=None)
    if longest is None or not longest.span.duration_s:
        return 0.0
    # The span of readings ends at the last one, and that of samples a period later.
    periods = decoded.samples - 1 if isinstance(longest, Readings) else decoded.samples
    return periods / longest.span.duration_s


def _check_signal(stream: Stream, bench: Bench) -> Finding | None:
    match stream.kind, stream.data:
        case "radar", data:
            return _check_radar(data)
        case "acceleration", Waveform() as data:
            return _check_gravity(data)
        case "ecg", Waveform() as data:
            return _check_ecg(data)
        case "respiration", Waveform() as data if bench.phantom is None:
            return _check_belt(data)
        case "marker_level", Waveform() as data if bench.marker is not None:
            high = bool(np.nanmean(data.values) > 0.01)
            return Finding(
                "marker", f"its input is {'high' if high else 'low'} at rest"
            ).problem_if(high, "an open input is pulled high: plug the marker's cable in")
        case "power", Readings() as data:
            return Finding("power", f"{1000 * data.values.mean():.0f} mW")
    return None


def _check_radar(data: StreamData) -> Finding:
    radar = as_radar_signal(data)
    iq = radar.iq if radar.complete is None else radar.iq[radar.complete]
    iq = np.nan_to_num(iq)
    if (iq == iq[:1]).all():
        cure = "power-cycle it, and check its firmware and data cable"
        return Finding("echo", "no two whole frames differ", "problem", cure)
    moving = iq.var(axis=0).sum(axis=1)
    if radar.bin_length_m is None or len(moving) < 2:
        return Finding("echo", "the frames change")
    range_m = radar.first_bin_m + radar.bin_length_m * int(moving.argmax())
    if moving.max() < MIN_PEAK_TO_MEDIAN * np.median(moving):
        cure = "if someone is seated, aim the radar at the chest"
        return Finding("echo", "nothing moves above the noise", "warning", cure)
    return Finding("echo", f"the strongest movement is at {range_m:.2f} m")


def _check_gravity(acceleration: Waveform) -> Finding:
    mean = np.nanmean(acceleration.values, axis=0)
    size = float(np.linalg.norm(mean))
    tilt_deg = float(np.degrees(np.arctan2(np.hypot(*mean[:2]), mean[2])))
    return (
        Finding("gravity", f"{size:.2f} m/s², {tilt_deg:.1f}° from up")
        .problem_if(tilt_deg > _MAX_TILT_DEG, "set `axes` to how the sensor is mounted")
        .problem_if(not abs(size / _GRAVITY_M_S2 - 1) < 0.05, "calibrate the sensor")
    )


def _check_ecg(ecg: Waveform) -> Finding:
    inner = Span(ecg.span.start_s + 0.5, ecg.span.end_s - 0.5)
    if (bpm := references.heart_reference(ecg, [inner]).rate[0].bpm) is None:
        cure = "seat the person, wet or renew the electrodes, and check the leads"
        return Finding("ECG", "no clear beats", "problem", cure)
    return Finding("ECG", f"clear beats at {bpm:.0f} bpm")


def _check_belt(belt: Waveform) -> Finding:
    values = belt.values[np.isfinite(belt.values)]
    width = max(2, round(_SMOOTH_S * belt.rate_hz))
    blocks = values[: len(values) // width * width].reshape(-1, width)
    # Breathing changes little from one block to the next, and noise changes wholly.
    means = blocks.mean(axis=1)
    breathes = len(means) > 8 and np.ptp(means) > 0 and np.diff(means).var() < 0.7 * means.var()
    breathes = breathes and means.std() > np.median(np.diff(blocks).std(axis=1))
    return Finding("belt", "it follows breathing" if breathes else "no breathing").problem_if(
        not breathes, "seat the person, tighten the belt, and check its channel"
    )
