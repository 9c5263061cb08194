"""Detection and false-alarm rates of child presence, with each scenario as one trial."""

from __future__ import annotations

from collections.abc import Sequence

from rig.results.record import Measurement, ScenarioRecord

DETECTION_RATE = "child_presence.detection_rate_pct"
FALSE_ALARM_RATE = "child_presence.false_alarm_rate_pct"
_ALARMS = ("child_presence.alarm", "child_presence.alarm_pct")
_DETECTION = "child_presence.detection_s"
_TAIL = 0.025  # on each side of a 95 % interval


def exact_interval(hits: int, trials: int) -> tuple[float, float]:
    """Return the two-sided 95 % Clopper-Pearson interval of a proportion."""
    from scipy.special import betaincinv

    misses = trials - hits
    low = float(betaincinv(hits, misses + 1, _TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, misses, 1 - _TAIL)) if misses else 1.0
    return low, high


def expects_alarm(scenario: ScenarioRecord) -> bool | None:
    """Tell from its limits whether a scenario wants an alarm or none. None if it is no trial."""
    limits = scenario.definition.get("limits") or {}
    alarms = [limits[name] for name in _ALARMS if name in limits]
    if _DETECTION in limits or any(limit.get("min") for limit in alarms):
        return True
    return False if any(limit.get("max") is not None for limit in alarms) else None


def alarm_rates(scenarios: Sequence[ScenarioRecord]) -> tuple[Measurement, ...]:
    """Count the detections and the false alarms, where a run has more than one such trial.

    A detection is a trial that met all its limits on child presence. A false alarm is any alarm.
    Invalid trials are left out, and so are quiet ones in which the radar answered too little.
    """
    trials = [(s, expects_alarm(s)) for s in scenarios if s.verdict in ("pass", "fail")]
    found = [_own_limits_met(scenario) for scenario, wanted in trials if wanted]
    quiet = [_alarmed(scenario) for scenario, wanted in trials if wanted is False]
    alarmed = [outcome for outcome in quiet if outcome is not None]
    if len(found) + len(alarmed) < 2:
        return ()
    counted = ((DETECTION_RATE, found), (FALSE_ALARM_RATE, alarmed))
    return tuple(_rate(name, outcomes) for name, outcomes in counted if outcomes)


def _own_limits_met(scenario: ScenarioRecord) -> bool:
    own = [m for m in scenario.measurements if m.name.startswith("child_presence.")]
    return bool(own) and all(m.verdict == "pass" for m in own)


def _alarmed(scenario: ScenarioRecord) -> bool | None:
    whole = (m for m in scenario.measurements if m.name in _ALARMS and m.segment is None)
    if any(m.value for m in whole):
        return True
    return False if _own_limits_met(scenario) else None


def _rate(name: str, outcomes: Sequence[bool]) -> Measurement:
    hits, trials = sum(outcomes), len(outcomes)
    low, high = exact_interval(hits, trials)
    return Measurement(
        name=name,
        value=round(100 * hits / trials, 6),
        unit="%",
        interval=(round(100 * low, 6), round(100 * high, 6)),
        note=f"{hits} of {trials} trials",
    )
