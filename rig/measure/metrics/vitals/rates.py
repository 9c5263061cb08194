"""Heart rate and breathing rate against their references, window by window."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.agreement import STATISTICS, Pairs
from dsp.estimates import RateWindow, ReferenceRates
from dsp.signals import BoolArray, FloatArray, Span, StreamKind
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.measure.metrics.vitals.readings import OF_SINGLE_READINGS, or_worse_reading, pair_readings

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence
    from rig.measure.outputs import Outputs

HEART_SOURCES: tuple[StreamKind, ...] = ("ecg", "beats", "heart_rate")
BREATHING_SOURCES: tuple[StreamKind, ...] = ("respiration", "breathing_rate")


def rate_metrics(prefix: str, needs: tuple[StreamKind, ...]) -> tuple[Metric, ...]:
    coverage = f"{prefix}.coverage_pct"
    return tuple(
        Metric(
            f"{prefix}.{name}", s.unit, s.description, needs, coverage if s.needs_estimate else None
        )
        for name, s in STATISTICS.items()
    )


def compare(
    prefix: str,
    outputs: Outputs,
    reference: ReferenceRates,
    evidence: Evidence,
    span: Span,
) -> MetricResults:
    """Measure one rate over the windows wholly inside `span`.

    Args:
        prefix: Of the metrics' names: the rate, after its seat if it has one.
        outputs: What the thing under test gave, for that seat.
        reference: That seat's reference for the rate.
        evidence: The scenario and its recording.
        span: The whole scenario, or a part.
    """
    rate = prefix.rpartition(".")[2]
    estimates = outputs.vitals.heart_rate if rate == "heart_rate" else outputs.vitals.breathing_rate
    inside = [
        (estimate, truth)
        for estimate, truth in zip(estimates, reference.rate, strict=True)
        if span.contains(truth.span)
    ]
    pairs = Pairs(
        start_s=np.array([truth.start_s for _, truth in inside], dtype=np.float64),
        end_s=np.array([truth.end_s for _, truth in inside], dtype=np.float64),
        estimate=_rates_bpm([estimate for estimate, _ in inside]),
        reference=_rates_bpm([truth for _, truth in inside]),
    )
    excused = _excused([truth.span for _, truth in inside], reference, evidence, prefix)
    poor = np.isnan(pairs.reference) & ~excused
    series = _series(prefix, pairs) | {f"{prefix}.poor": poor}

    allowed_pct = evidence.scenario.validity.max_poor_reference_pct
    left_out = f"the reference is poor in {poor.sum()} of {len(poor)} windows"
    if not inside:
        why = "no whole window fits; lengthen the scenario or segment, or shorten `windows`"
    elif 100 * poor.mean() > allowed_pct:
        cure = reference.why_poor or "check its leads and its fit"
        why = f"{left_out}, above the {allowed_pct:g} % allowed; {cure}"
    elif np.isnan(pairs.reference).all():
        why = "the reference gives no rate in any window"
    else:
        reference_bpm = evidence.scenario.decision.reference_uncertainty_bpm(prefix)
        readings = None
        if (timed := outputs.timed) is not None:
            undelayed = timed.of(rate).retime(-evidence.scenario.chain.delay_s)
            readings = pair_readings(undelayed, reference, [span])
            series |= _series(f"{prefix}.readings", readings)
        values = {}
        for name in STATISTICS:
            value = _value(name, pairs, reference_bpm, evidence.alignment_uncertainty_s)
            values[f"{prefix}.{name}"] = or_worse_reading(name, value, readings, reference_bpm)
        warnings = list(_hidden_by_means(prefix, pairs, readings, evidence))
        if poor.any():
            cause = f": {reference.why_poor}" if reference.why_poor else ""
            warnings.append(f"{prefix}: {left_out}, which are left out{cause}")
        return MetricResults(values, series, warnings=tuple(warnings))
    missing = Value(None, why, invalid=True)
    return MetricResults({f"{prefix}.{name}": missing for name in STATISTICS}, series)


def _series(prefix: str, pairs: Pairs) -> dict[str, NDArray[Any]]:
    return {
        f"{prefix}.start_s": pairs.start_s,
        f"{prefix}.end_s": pairs.end_s,
        f"{prefix}.estimate_bpm": pairs.estimate,
        f"{prefix}.reference_bpm": pairs.reference,
    }


def _excused(
    windows: Sequence[Span], reference: ReferenceRates, evidence: Evidence, prefix: str
) -> BoolArray:
    """Which windows need no reference rate, for a planned pause or an occupant still to come."""
    from dsp.spans import bounds, covered_s  # its package loads scipy
    from rig.measure.references import planned_absence, planned_holds

    def touch(spans: Sequence[Span]) -> BoolArray:
        return covered_s(spans, *bounds(windows)) > 1e-9

    seat, _, rate = prefix.rpartition(".")
    planned = planned_absence(evidence.scenario, seat or None)
    if rate == "breathing_rate":
        planned += planned_holds(evidence.scenario, seat or None)
    return touch(planned) | (touch(reference.pauses) & ~touch(reference.poor))


def _hidden_by_means(
    prefix: str, windows: Pairs, readings: Pairs | None, evidence: Evidence
) -> Iterator[str]:
    """Warn of each limit that the windows' means meet, and the single readings would miss."""
    limits = evidence.scenario.all_limits()
    for name, statistic in STATISTICS.items():
        limit = limits.get(f"{prefix}.{name}")
        if not readings or limit is None or name in (*OF_SINGLE_READINGS, "coverage_pct"):
            continue
        mean, single = statistic.value(windows), statistic.value(readings)
        if mean is None or single is None:
            continue
        if limit.margin(mean, mean) >= 0 > limit.margin(single, single):
            yield (
                f"{prefix}.{name} is met by the windows' means, but is {single:.3g} "
                f"{statistic.unit} over single readings; limit {prefix}.max_error_bpm as well"
            )


def _rates_bpm(windows: Sequence[RateWindow]) -> FloatArray:
    return np.array([np.nan if w.bpm is None else w.bpm for w in windows], dtype=np.float64)


def _value(name: str, pairs: Pairs, reference_bpm: float, alignment_s: float) -> Value:
    statistic = STATISTICS[name]
    value = statistic.value(pairs)
    if value is None:
        return Value(None, "the radar gave too few estimates")
    interval = statistic.interval(pairs, reference_bpm, alignment_s)
    worst = pairs.worst() if statistic.needs_estimate else _longest_silence(pairs)
    return Value(value, interval=interval, worst=worst)


def _longest_silence(pairs: Pairs) -> Span | None:
    from dsp.spans import runs  # its package loads scipy

    silences = runs(np.isnan(pairs.estimate) & ~np.isnan(pairs.reference))
    if not len(silences):
        return None
    first, stop = silences[np.argmax(silences[:, 1] - silences[:, 0])]
    return Span(float(pairs.start_s[first]), float(pairs.end_s[stop - 1]))


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    found = []
    if (heart := evidence.heart_reference) is not None:
        found.append(compare("heart_rate", evidence.outputs, heart, evidence, span))
    if (breathing := evidence.breathing_reference) is not None:
        found.append(compare("breathing_rate", evidence.outputs, breathing, evidence, span))
    return MetricResults.merged(found)


METRIC_GROUP = MetricGroup(
    rate_metrics("heart_rate", HEART_SOURCES) + rate_metrics("breathing_rate", BREATHING_SOURCES),
    _measure,
)
