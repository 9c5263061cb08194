"""Limits that cannot do their job, and the floor on coverage."""

from __future__ import annotations

import re
from collections.abc import Mapping

from rig.measure import catalogue
from rig.model import updated
from rig.plan.decision import Limit
from rig.plan.scenario import Scenario

COVERAGE_FLOOR_PCT = 80.0  # for a plan that limits an accuracy but not its coverage
_MAX_FRACTION = 1.0  # a minimum in % up to this was meant as a fraction, or is none
_MAX_ERROR_FRACTION = 0.2
_MAX_UNJUDGED_END_S = 10.0
# By the last part of a metric's name.
_LOWER_IS_BETTER = re.compile(
    r"mae_|rmse_|mape_|error_|false_|missed_|ghost_|^detection_s|^first_|^delay_s|loa_upper"
)
_HIGHER_IS_BETTER = re.compile(r"accuracy_|^within_|coverage_|sensitivity_|worst_seat|^correct$")
_YES_OR_NO = ("alarm", "detected", "correct")
_OTHER_SIDE = {
    "loa_upper_bpm": ("low", "loa_lower_bpm"),
    "loa_lower_bpm": ("high", "loa_upper_bpm"),
}
_MAY_BE_NEGATIVE = ("delay_s", "loa_upper_bpm")


def with_floors(limits: Mapping[str, Limit]) -> dict[str, Limit]:
    """Add a minimum coverage for each accuracy limit that has none, or none above 1 %.

    No estimate means no error, so an accuracy limit alone could be met by saying little.
    """
    floored = dict(limits)
    for name in limits:
        coverage = catalogue.metrics()[name].coverage
        if coverage is None:
            continue
        written = floored.get(coverage)
        if written is None:
            floored[coverage] = Limit(min=COVERAGE_FLOOR_PCT)
        elif (written.min or 0) <= _MAX_FRACTION:
            floored[coverage] = updated(written, min=COVERAGE_FLOOR_PCT)
    return floored


def scenario_warnings(scenario: Scenario) -> list[str]:
    """Warn of each limit of a scenario or its segments that cannot do its job."""
    found = limit_warnings(scenario.all_limits())
    for segment in scenario.segments:
        found += [f"in `{segment.id}`, {text}" for text in limit_warnings(segment.limits)]
    limited, windows = scenario.limited_metrics(), scenario.windows
    length_known = scenario.replay is None or "duration_s" in scenario.model_fields_set
    for rate, length_s in (
        ("heart_rate", windows.heart_s),
        ("breathing_rate", windows.breathing_s),
    ):
        if not any(f"{rate}." in name for name in limited):
            continue
        left_s = round(max(0, scenario.duration_s - length_s), 6) % windows.step_s
        if windows.step_s > length_s:
            found.append(
                f"{rate}: windows of {length_s:g} s every {windows.step_s:g} s leave "
                f"{100 * (1 - length_s / windows.step_s):.0f} % of the time unjudged; "
                "shorten `windows.step_s`"
            )
        elif length_known and left_s > _MAX_UNJUDGED_END_S:
            found.append(
                f"{rate}: the last {left_s:.0f} s lie in no whole window; shorten `windows.step_s`"
            )
    return found


def limit_warnings(limits: Mapping[str, Limit]) -> list[str]:
    """Say, for each limit that cannot do its job, why not and what was probably meant."""
    floored, found = with_floors(limits), []
    for name, limit in limits.items():
        if mistake := _mistake(name, limit) or _lone_limit_of_agreement(name, limits):
            stays = "" if floored[name] == limit else " (the default floor stays)"
            problem, _, cure = mistake.partition("; ")
            found.append(f"the limit on {name} {problem}{stays}" + (cure and f"; {cure}"))
    return found


def _lone_limit_of_agreement(name: str, limits: Mapping[str, Limit]) -> str | None:
    """Name a one-sided limit of agreement, if nothing else limits that rate's error."""
    rate, _, last = name.rpartition(".")
    others = {other for other in limits if other.startswith(f"{rate}.")} - {name}
    if last not in _OTHER_SIDE or any(catalogue.metrics()[other].coverage for other in others):
        return None
    if limits[name].min is not None and limits[name].max is not None:
        return None
    side, other = _OTHER_SIDE[last]
    return f"is one-sided, so a device that reads far too {side} meets it; limit {other} too"


def _mistake(name: str, limit: Limit) -> str | None:
    last, low, high = name.rpartition(".")[2], limit.min, limit.max
    in_pct = catalogue.metrics()[name].unit == "%"
    if last == "bias_bpm" and (low is None or high is None):
        side = "low" if low is None else "high"
        return f"is one-sided, so a device that reads far too {side} meets it; give `min` and `max`"
    if _LOWER_IS_BETTER.search(last):
        if high is None:
            return "has no `max`, so the worse the device, the surer it passes; did you mean `max`?"
        if high < 0 and last not in _MAY_BE_NEGATIVE:
            return "cannot be met, as the value is never negative"
        if last == "mape_pct" and 0 < high <= _MAX_ERROR_FRACTION:
            return f"is {high:g} %; did you mean {100 * high:g}?"
    if low is None and (_HIGHER_IS_BETTER.search(last) or last == "loa_lower_bpm"):
        return "has no `min`, so a device that is never right meets it; did you mean `min`?"
    is_share = in_pct and (_HIGHER_IS_BETTER.search(last) or last in ("alarm_pct", "detected_pct"))
    if is_share and low is not None and 0 < low <= _MAX_FRACTION:
        return f"asks for only {low:g} %; did you mean {100 * low:g}?"
    if is_share or last in _YES_OR_NO:
        best = 100 if is_share else 1
        if (low or 0) <= 0 and (high is None or high >= best):
            return f"cannot be missed, as it allows every value from 0 to {best}"
        if (low or 0) > best:
            return f"cannot be met, as the value is at most {best}"
    return None
