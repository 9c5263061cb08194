"""Beat-to-beat intervals and heart rate variability, against the ECG's."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import BoolArray, FloatArray, Span, StreamKind
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value

if TYPE_CHECKING:
    from dsp.references.intervals import IntervalPairs
    from rig.measure.evidence import Evidence

_BEATS: tuple[StreamKind, ...] = ("ecg", "beats")
_COVERED, _NORMAL = "beat_interval.coverage_pct", "hrv.coverage_pct"
_METRICS = (
    Metric("beat_interval.median_error_ms", "ms", "Median size of the error", _BEATS, _COVERED),
    Metric("beat_interval.mae_ms", "ms", "Mean size of the error", _BEATS, _COVERED),
    Metric("beat_interval.p95_error_ms", "ms", "95th percentile of its size", _BEATS, _COVERED),
    Metric(_COVERED, "%", "Share of the ECG's intervals for which the radar has one", _BEATS),
    Metric("hrv.rmssd_ms", "ms", "The radar's rms change between intervals", _BEATS, _NORMAL),
    Metric("hrv.rmssd_error_ms", "ms", "How far that is from the ECG's", _BEATS, _NORMAL),
    Metric("hrv.sdnn_ms", "ms", "The radar's standard deviation of intervals", _BEATS, _NORMAL),
    Metric("hrv.sdnn_error_ms", "ms", "How far that is from the ECG's", _BEATS, _NORMAL),
    Metric("hrv.pnn50_pct", "%", "The radar's share of changes above 50 ms", _BEATS, _NORMAL),
    Metric("hrv.pnn50_error_pct", "%", "How many points that is from the ECG's", _BEATS, _NORMAL),
    Metric(_NORMAL, "%", "Share of the ECG's intervals that are normal in both", _BEATS),
)
_MIN_INTERVALS = 5
_Statistic = Callable[[FloatArray], FloatArray]


def _resampled(values: FloatArray) -> FloatArray:
    """(..., draws, n) by a circular block bootstrap, since neighbouring beats are alike."""
    count = values.shape[-1]
    block = max(1, round(count ** (1 / 3) * 1.5))
    draws = int(np.clip(2e6 // count, 40, 400))
    firsts = np.random.default_rng(0).integers(count, size=(draws, -(-count // block), 1))
    return values[..., (firsts + np.arange(block)).reshape(draws, -1)[:, :count] % count]


def _value(values: FloatArray, statistic: _Statistic) -> Value:
    """The size of a statistic over the last axis, with its 95 % interval."""
    if values.shape[-1] < _MIN_INTERVALS:
        return Value(None, "the chain gave too few beats")
    value = float(statistic(values))
    low, high = np.percentile(statistic(_resampled(values)), [2.5, 97.5])
    low, high = min(float(low), value), max(float(high), value)
    return Value(abs(value), interval=(max(low, -high, 0.0), max(high, -low)))


def _share(hits: BoolArray) -> Value:
    return _value(hits.astype(np.float64), lambda each: 100 * each.mean(axis=-1))


def _variability(name: str, unit: str, both: FloatArray, of: _Statistic) -> dict[str, Value]:
    return {
        f"hrv.{name}_{unit}": _value(both[0], of),
        f"hrv.{name}_error_{unit}": _value(both, lambda pair: of(pair[0]) - of(pair[1])),
    }


def _pairs(evidence: Evidence) -> IntervalPairs | None:
    from dsp.references.intervals import pair_intervals

    reference = evidence.heart_reference
    if reference is None or not any(map(evidence.recording.of_kind, _BEATS)):
        return None
    return pair_intervals(evidence.vitals.beats_s, reference.events_s, reference.poor)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    from dsp.references.intervals import pnn50_pct, rmssd_ms, sdnn_ms

    if (whole := evidence.cached(_pairs)) is None:
        return MetricResults()
    pairs = whole.during(span)
    # Up to one interval is cut off at each end of the span.
    usable_s = pairs.reference_ms.sum() / 1000 * (1 + 2 / max(len(pairs), 1))
    poor_pct = 100 * (1 - usable_s / span.duration_s)
    if len(pairs) < _MIN_INTERVALS or poor_pct > evidence.scenario.validity.max_poor_reference_pct:
        why = f"the ECG gives only {len(pairs)} sound intervals in {span.duration_s:g} s"
        return MetricResults({metric.name: Value(None, why, invalid=True) for metric in _METRICS})

    errors_ms, covered = pairs.errors_ms, np.isfinite(pairs.estimate_ms)
    values = {
        "beat_interval.median_error_ms": _value(errors_ms, lambda e: np.median(e, axis=-1)),
        "beat_interval.mae_ms": _value(errors_ms, lambda e: e.mean(axis=-1)),
        "beat_interval.p95_error_ms": _value(errors_ms, lambda e: np.percentile(e, 95, axis=-1)),
        _COVERED: _share(covered),
        **_variability("rmssd", "ms", pairs.changes_ms, rmssd_ms),
        **_variability("sdnn", "ms", pairs.normal_ms, sdnn_ms),
        **_variability("pnn50", "pct", pairs.changes_ms, pnn50_pct),
        _NORMAL: _share(pairs.normal),
    }
    series = {
        "beat_interval.end_s": pairs.end_s,
        "beat_interval.estimate_ms": pairs.estimate_ms,
        "beat_interval.reference_ms": pairs.reference_ms,
    }
    return MetricResults(values, series if covered.any() else {})


METRIC_GROUP = MetricGroup(_METRICS, _measure)
