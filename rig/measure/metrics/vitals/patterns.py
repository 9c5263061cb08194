"""The pattern of breathing that the radar shows, against the one that the belt shows."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import Span, Waveform
from rig.measure.cabin import asked_for, exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.plan.cabin import Occupant

if TYPE_CHECKING:
    from dsp.breathing.patterns import Pattern
    from rig.measure.evidence import Evidence

_CORRECT = "breathing_pattern.correct"
_METRICS = (
    Metric(_CORRECT, "", "1 if radar and belt show the same pattern, else 0", ("respiration",)),
)


def _occupant(evidence: Evidence) -> Occupant:
    return next(iter(evidence.scenario.everyone), Occupant())


def patterns_in(evidence: Evidence, span: Span) -> tuple[Pattern, Pattern] | None:
    """The radar's and the belt's; None without a belt."""
    from dsp.breathing.patterns import name_pattern

    belt, reference = (
        evidence.recording.first("respiration", Waveform),
        evidence.breathing_reference,
    )
    if belt is None or reference is None:
        return None
    vitals, usual_bpm = evidence.vitals, _occupant(evidence).usual_bpm
    radar = name_pattern(
        vitals.breathing_waveform, vitals.breath_holds, vitals.breathing_rate, span, usual_bpm
    )
    return (
        replace(radar, name=evidence.outputs.breathing_pattern or radar.name),
        name_pattern(belt, reference.pauses, reference.rate, span, usual_bpm),
    )


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not asked_for(evidence, "breathing_pattern."):
        return MetricResults()
    from dsp.breathing.patterns import MIN_DURATION_S

    if span.duration_s < MIN_DURATION_S:
        return unmeasured(_METRICS, f"naming a pattern takes {MIN_DURATION_S:g} s; lengthen it")
    if (both := patterns_in(evidence, span)) is None or evidence.breathing_reference is None:
        return MetricResults()
    radar, belt = both
    planned = _occupant(evidence).breathing_pattern
    poor_pct = 100 * sum(map(span.overlap_s, evidence.breathing_reference.poor)) / span.duration_s
    if belt.name is None or poor_pct > evidence.scenario.validity.max_poor_reference_pct:
        why = f"the belt shows no pattern, and is poor for {poor_pct:.0f} % of the time"
        value = Value(None, f"{why}; check its fit", invalid=True)
    elif planned not in ("normal", belt.name):
        why = f"the belt shows {belt.name}, not the planned {planned}"
        value = Value(None, f"{why}; pace the occupant, or record more cycles", invalid=True)
    elif belt.pauses and not evidence.scenario.chain.needs_radar:
        value = Value(
            None, f"reported rates cannot show {belt.name}, which has pauses", invalid=True
        )
    elif radar.name is None:
        value = Value(None, "the radar saw too little of the breathing")
    else:
        value = exact(radar.name == belt.name)
    wrong = radar.name is not None and belt.name is not None and radar.name != belt.name
    features = [(p.rate_bpm, p.pauses, p.bout_s, p.taper) for p in both]
    return MetricResults(
        {_CORRECT: value},
        {
            "breathing_pattern.names": np.array([p.name or "unknown" for p in both]),
            "breathing_pattern.features": np.array(features, dtype=np.float64),
        },
        warnings=(f"the radar shows {radar.name}, and the belt {belt.name}",) if wrong else (),
    )


METRIC_GROUP = MetricGroup(_METRICS, _measure)
