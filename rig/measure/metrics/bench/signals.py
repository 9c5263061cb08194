"""What needs no reference: the quality of the capture, and the signals to plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import RadarSignal, Span, Waveform
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_MAP_COLUMNS = 300
_MAP_ROWS = 96
_METRICS = (
    Metric("alignment.uncertainty_ms", "ms", "Bound on the timing error of the worst stream"),
)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if span != evidence.span:
        return MetricResults()
    values = {}
    if evidence.timed and all(stream.uncertainty_s is not None for stream in evidence.timed):
        bound_ms = 1000 * evidence.alignment_uncertainty_s
        values["alignment.uncertainty_ms"] = Value(bound_ms, interval=(bound_ms, bound_ms))
    series = _waveforms(evidence) | _spans(evidence)
    if evidence.radar is not None:
        series |= _range_time(evidence.radar)
    return MetricResults(values, series, _bad_evidence(evidence), evidence.vitals.warnings)


def _bad_evidence(evidence: Evidence) -> tuple[str, ...]:
    validity = evidence.scenario.validity
    reasons = []
    for stream in evidence.quality:
        lost_pct = 100 * stream.lost / max(stream.samples, 1)
        if lost_pct > validity.max_lost_pct:
            reasons.append(
                f"{stream.device}: {stream.lost} of {stream.samples} samples were lost "
                f"({lost_pct:.1f} %), above the {validity.max_lost_pct:g} % allowed"
            )
    for stream in evidence.timed:
        if (bound_ms := 1000 * (stream.uncertainty_s or 0.0)) > validity.max_alignment_ms:
            reasons.append(
                f"{stream.device}: aligned only within {bound_ms:.1f} ms ({stream.method}), "
                f"looser than the {validity.max_alignment_ms:g} ms allowed"
            )
    return tuple(reasons)


def _waveforms(evidence: Evidence) -> dict[str, NDArray[Any]]:
    waveforms = {
        "radar_breathing": evidence.vitals.breathing_waveform,
        "radar_heart": evidence.vitals.heart_waveform,
        "ecg": evidence.recording.first("ecg", Waveform),
        "respiration": evidence.recording.first("respiration", Waveform),
        "acceleration": evidence.imu,
    }
    series: dict[str, NDArray[Any]] = {}
    for name, waveform in waveforms.items():
        if waveform is not None and len(shown := waveform.crop(evidence.span)):
            series[f"waveform.{name}.values"] = shown.values.astype(np.float32)
            series[f"waveform.{name}.axis"] = np.array([shown.start_s, shown.rate_hz])
    return series


def _spans(evidence: Evidence) -> dict[str, NDArray[Any]]:
    heart, breathing = evidence.heart_reference, evidence.breathing_reference
    named: dict[str, Sequence[Span]] = {
        "breath_holds": evidence.vitals.breath_holds,
        "movements": evidence.vitals.movements,
        "reference_pauses": breathing.pauses if breathing else (),
        "poor_belt": breathing.poor if breathing else (),
        "poor_ecg": heart.poor if heart else (),
    }
    return {
        f"spans.{name}": np.array([(span.start_s, span.end_s) for span in spans])
        for name, spans in named.items()
        if spans
    }


def _range_time(radar: RadarSignal) -> dict[str, NDArray[Any]]:
    """Power of what moves: each bin less its mean, so that still clutter does not hide it."""
    bins = radar.iq.shape[1]
    if bins < 2:
        return {}
    frames = np.linspace(0, len(radar) - 1, min(len(radar), _MAP_COLUMNS)).astype(np.int64)
    iq = np.nan_to_num(radar.iq[frames])
    power = (np.abs(iq - iq.mean(axis=0)) ** 2).mean(axis=2)
    rows = np.linspace(0, bins, min(bins, _MAP_ROWS), endpoint=False).astype(np.int64)
    level_db = 10 * np.log10(np.maximum.reduceat(power, rows, axis=1) + 1e-30)
    edges = np.array([-0.5, bins - 0.5])
    if radar.bin_length_m is not None:
        edges = radar.first_bin_m + radar.bin_length_m * edges
    return {
        "range_time.db": level_db.astype(np.float32),
        "range_time.extent": np.array([radar.span.start_s, radar.span.end_s, *edges]),
        "range_time.unit": np.array("bin" if radar.bin_length_m is None else "m"),
    }


METRIC_GROUP = MetricGroup(_METRICS, _measure)
