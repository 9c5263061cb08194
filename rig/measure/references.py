"""Holds a reference against the plan and against what a body can do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp.estimates import RateWindow, ReferenceRates
from dsp.references import reference_from_rates
from dsp.signals import Readings, Span
from dsp.spans import merged
from instruments.files.plausibility import RATE_RANGES_BPM
from rig.plan.scenario import Scenario

_HOLD_SLACK_S = 8.0  # a person ends the breath before holding, and may hold on after the cue
_MAX_EXPECTED_PAUSE_S = 60.0  # where pauses are expected, but not timed
_MAX_SPOKEN_PAUSE_S = 15.0
_PATTERNS_WITH_PAUSES = ("apnoea", "biot", "cheyne_stokes")


def from_readings(rate: str, readings: Readings, windows: Sequence[Span]) -> ReferenceRates:
    """Make a reference of timestamped rates, without those that no body can have."""
    low, high = RATE_RANGES_BPM[rate]
    values = np.ravel(readings.values)
    impossible = (values > 0) & ((values < low) | (values > high))
    possible = replace(readings, values=np.where(impossible, np.nan, values))
    reference = reference_from_rates(possible, windows)
    cause = _impossible(rate, float(np.median(values[impossible]))) if impossible.any() else None
    known = possible.values > 0
    single = Readings(possible.times_s[known], possible.values[known], "bpm")
    return replace(reference, why_poor=cause, readings=single)


def from_events(rate: str, reference: ReferenceRates) -> ReferenceRates:
    """Check a reference that was made of beats or breaths, and add the rate of each interval."""
    low, high = RATE_RANGES_BPM[rate]
    events_s = np.unique(reference.events_s)
    single = Readings((events_s[1:] + events_s[:-1]) / 2, 60 / np.diff(events_s), "bpm")
    wrong = {w: w.bpm for w in reference.rate if w.bpm is not None and not low <= w.bpm <= high}
    if wrong:
        cause = _impossible(rate, float(np.median(list(wrong.values()))))
        reference = _made_poor(reference, [window.span for window in wrong], cause)
    return replace(reference, readings=single)


def _impossible(rate: str, bpm: float) -> str:
    low, high = RATE_RANGES_BPM[rate]
    return (
        f"it reads {bpm:.4g} a minute, where a {rate.replace('_', ' ')} lies from {low:g} to "
        f"{high:g}; check its unit and its column"
    )


def _made_poor(reference: ReferenceRates, spans: Sequence[Span], cause: str) -> ReferenceRates:
    rates = tuple(
        RateWindow(w.start_s, w.end_s, None) if any(map(w.span.overlap_s, spans)) else w
        for w in reference.rate
    )
    return replace(reference, rate=rates, poor=merged((*reference.poor, *spans)), why_poor=cause)


def planned_holds(scenario: Scenario, seat: str | None) -> list[Span]:
    """List when the occupant of a seat is told not to breathe. For None, the first occupant."""
    return _events(scenario, seat, "hold_breath")


def planned_absence(scenario: Scenario, seat: str | None) -> list[Span]:
    """Return the time before the occupant of a seat enters, if they do."""
    return [Span(0.0, entry.start_s) for entry in _events(scenario, seat, "enter")]


def _events(scenario: Scenario, seat: str | None, action: str) -> list[Span]:
    first = next((who.seat for who in scenario.everyone), None)
    own = (
        e for e in scenario.events if e.action == action and (e.seat or first) == (seat or first)
    )
    return [Span(event.at_s, event.end_s) for event in own]


def with_planned_pauses(
    reference: ReferenceRates, scenario: Scenario, seat: str | None
) -> ReferenceRates:
    """Keep the pauses that the plan accounts for. Any other stillness may be a slack belt."""
    holds = merged(
        Span(hold.start_s - _HOLD_SLACK_S, hold.end_s + _HOLD_SLACK_S)
        for hold in planned_holds(scenario, seat)
    )
    talk, untimed = _events(scenario, seat, "talk"), _expects_untimed_pauses(scenario, seat)
    pauses, unplanned = [], []
    for pause in reference.pauses:
        spoken = pause.duration_s <= _MAX_SPOKEN_PAUSE_S and any(map(pause.overlap_s, talk))
        if (
            spoken
            or (untimed and pause.duration_s <= _MAX_EXPECTED_PAUSE_S)
            or any(hold.contains(pause) for hold in holds)
        ):
            pauses.append(pause)
        elif pause.overlap_s(Span(0.0, scenario.duration_s)):
            unplanned.append(pause)
    if not unplanned:
        return reference
    longest = max(unplanned, key=lambda pause: pause.duration_s)
    cause = (
        f"the belt is still from {max(longest.start_s, 0):.0f} to {longest.end_s:.0f} s, where no "
        "hold was planned; tighten it, or list the `hold_breath` event"
    )
    poor = merged((*reference.poor, *unplanned))
    return replace(reference, pauses=tuple(pauses), poor=poor, why_poor=cause)


def _expects_untimed_pauses(scenario: Scenario, seat: str | None) -> bool:
    """Tell whether the plan says that there are pauses, without saying when."""
    occupant = next((who for who in scenario.everyone if seat in (None, who.seat)), None)
    if occupant is not None and occupant.breathing_pattern in _PATTERNS_WITH_PAUSES:
        return True
    if planned_holds(scenario, seat):
        return False
    limited = scenario.limited_metrics()
    about_pauses = ("breath_hold.", "breathing_pattern.")
    finds_them = any(name.startswith(about_pauses) and ".false_" not in name for name in limited)
    return finds_them or not limited
