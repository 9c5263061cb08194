"""Puts the devices of a capture on one clock.

Scenario time runs at the host's rate and is 0 at the end of the marker's lead-in. The host's
stamps give each device's drift; the marker's two bursts remove the delay of its link.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsp.alignment.clock_fit import ClockFit, fit_clock
from dsp.alignment.marker import LEAD_S, lead_starts_s
from dsp.alignment.marker_detection import MarkerDetection, find_in_line, find_in_radar
from dsp.frontend import range_profiles
from dsp.signals import AdcFrames, RadarSignal, Recording, Span, Waveform
from instruments.base.protocols import Decoded
from rig.capture.manifest import Timing
from rig.model import updated
from rig.results.record import StreamQuality

_CRYSTAL_TOLERANCE = 3e-4


@dataclass(frozen=True)
class Alignment:
    devices: dict[str, StreamQuality]
    generator_scale: float  # scenario seconds in one second of the marker's generator


@dataclass(frozen=True)
class _Anchor:
    """The middle of a lead, on the generator's clock and on a device's."""

    generator_s: float
    device_s: float
    uncertainty_s: float


def align(decoded: Mapping[str, Decoded], timing: Timing) -> Alignment:
    """Fit each device's clock to scenario time.

    Args:
        decoded: Each device's data on its own clock, by name.
        timing: When the marker was triggered, and how the bench shows it.

    Returns:
        Each device's offset, scale and uncertainty. One that sent nothing gets no uncertainty.
    """
    fits = {name: fit_clock(each.device_s, each.host_s) for name, each in decoded.items()}
    clocks = {name: fit for name, fit in fits.items() if fit is not None}
    anchors = {name: _anchors(decoded[name].recording, fit, timing) for name, fit in clocks.items()}
    rate, rate_uncertainty = _generator_rate(clocks, anchors)
    length_s = timing.duration_s + LEAD_S

    # Every way of timing the start is late by some latency, so the earliest is the best.
    zero_host_s = min(
        (
            clocks[name].host_s(seen[0].device_s) - rate * seen[0].generator_s
            for name, seen in anchors.items()
            if seen
        ),
        default=timing.trigger_host_s + LEAD_S,
    )
    devices = {}
    for name, each in decoded.items():
        counts = StreamQuality(device=name, samples=each.samples, lost=each.lost, method="none")
        if name not in clocks:
            devices[name] = counts
            continue
        fit, seen = clocks[name], anchors[name]
        scale, scale_uncertainty = fit.scale, fit.scale_uncertainty
        if len(seen) == 2:
            between_s = seen[1].generator_s - seen[0].generator_s
            scale = rate * between_s / (seen[1].device_s - seen[0].device_s)
            scale_uncertainty = rate_uncertainty
        if seen:
            offset_s = rate * seen[0].generator_s - scale * seen[0].device_s
            uncertainty_s = max(anchor.uncertainty_s for anchor in seen)
            if seen[0].generator_s > 0:  # only the lead-out, whose time rests on the rate too
                scale_uncertainty += rate_uncertainty
        else:
            offset_s, uncertainty_s = fit.offset_s - zero_host_s, timing.max_latency_s
        devices[name] = updated(
            counts,
            method="marker" if seen else "host clock",
            offset_s=offset_s,
            scale=scale,
            drift_ppm=1e6 * (1 / scale - 1),
            uncertainty_s=uncertainty_s + scale_uncertainty * length_s,
        )
    return Alignment(devices, rate)


def _generator_rate(
    clocks: Mapping[str, ClockFit], anchors: Mapping[str, list[_Anchor]]
) -> tuple[float, float]:
    """The time between the bursts by the host's clock, pooled over the devices that saw both."""
    rates, bounds = [], []
    for name, seen in anchors.items():
        if len(seen) == 2:
            first, last = seen
            between_s = last.generator_s - first.generator_s
            rates.append(clocks[name].scale * (last.device_s - first.device_s) / between_s)
            marker_bound = float(np.hypot(first.uncertainty_s, last.uncertainty_s)) / between_s
            bounds.append(clocks[name].scale_uncertainty + marker_bound)
    if not rates:
        return 1.0, _CRYSTAL_TOLERANCE
    weights = 1 / np.array(bounds)  # not squared, as the bounds are themselves estimates
    rate = float(np.average(rates, weights=weights))
    disagreement = np.sqrt(np.average((np.array(rates) - rate) ** 2, weights=weights))
    return rate, float(max(np.sqrt(len(weights)) / weights.sum(), disagreement))


def _anchors(recording: Recording, fit: ClockFit, timing: Timing) -> list[_Anchor]:
    anchors = []
    # Few or noisy arrivals give a worse rate than the crystal's own, and that blurs the burst.
    scales = (fit.scale, 1.0) if fit.scale_uncertainty > _CRYSTAL_TOLERANCE else (fit.scale,)
    for lead_s in lead_starts_s(timing.duration_s) if timing.marker else ():
        expected_s = timing.trigger_host_s + LEAD_S + lead_s
        detections = (
            _find_marker_at_scale(scale, recording, fit, expected_s, timing) for scale in scales
        )
        if found := [each for each in detections if each is not None]:
            detection = min(found, key=lambda each: each.uncertainty_s)
            device_s = fit.device_s(expected_s + LEAD_S / 2) + detection.start_s / fit.scale
            anchors.append(_Anchor(lead_s + LEAD_S / 2, device_s, detection.uncertainty_s))
    return anchors


def _find_marker_at_scale(
    scale: float, recording: Recording, fit: ClockFit, expected_s: float, timing: Timing
) -> MarkerDetection | None:
    """Find the marker with the device's clock scaled about the middle of the expected lead."""
    middle_s = fit.device_s(expected_s + LEAD_S / 2)
    return _find_marker(recording.retime(LEAD_S / 2 - scale * middle_s, scale), timing)


def _find_marker(recording: Recording, timing: Timing) -> MarkerDetection | None:
    if (line := recording.first("marker_level", Waveform)) is not None:
        return find_in_line(line, rises_only=False)
    if (line := recording.first("marker_edge", Waveform)) is not None:
        return find_in_line(line, rises_only=True)
    if timing.reflector_range_m is None:
        return None
    recording = recording.retime(-timing.reflector_delay_s)
    radar = recording.first("radar", RadarSignal)
    if (adc := recording.first("radar", AdcFrames)) is not None:
        radar = range_profiles(adc.crop(Span(0.0, LEAD_S)))
    return None if radar is None else find_in_radar(radar, timing.reflector_range_m)
