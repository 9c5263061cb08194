"""How figures, limits and caveats are put into words, the same in every report."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from rig.plan.chain import Chain
from rig.plan.decision import Decision, Limit
from rig.report.sufficiency import too_little_evidence
from rig.results.record import (
    Baseline,
    Change,
    DeviceRecord,
    Measurement,
    RunRecord,
    ScenarioRecord,
    Verdict,
    worst,
)

VERDICT_WORDS: dict[Verdict, str] = {
    "pass": "Pass",
    "fail": "Fail",
    "invalid": "Invalid",
    "not_run": "Not run",
}
ABSENT = "–"
_MAX_NAMES_LISTED = 6


def number(value: float | None, digits: int = 3) -> str:
    """A value to a few significant digits, keeping all that stand before the point."""
    if value is None:
        return ABSENT
    text = f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value + 0:.{digits}g}"
    return text.replace("-", "−")


def quantity(value: float | None, unit: str, digits: int = 3) -> str:
    return ABSENT if value is None else f"{number(value, digits)} {unit}".rstrip()


def value_text(measurement: Measurement) -> str:
    """The value, with as many digits as it takes to tell it from a bound that it is not on."""
    value = measurement.value
    bounds = [b for b in (measurement.min, measurement.max) if b is not None and b != value]
    if value is None:
        return ABSENT

    def distinct(digits: int) -> bool:
        shown = float(number(value, digits).replace("−", "-"))
        return all((shown - bound) * (value - bound) > 0 for bound in bounds)

    return quantity(value, measurement.unit, next(filter(distinct, range(3, 17)), 17))


def limit_text(measurement: Measurement) -> str:
    low, high = number(measurement.min, 10), number(measurement.max, 10)
    if measurement.min is None and measurement.max is None:
        return ABSENT
    if measurement.min is None:
        bounds = f"≤ {high}"
    elif measurement.max is None:
        bounds = f"≥ {low}"
    else:
        bounds = f"= {low}" if low == high else f"{low} to {high}"
    return f"{bounds} {measurement.unit}".rstrip()


def is_marginal(m: Measurement) -> bool:
    """Whether a value is close to its limit. Under rules 1, the stored flag meant another thing."""
    if m.value is None or m.verdict not in ("pass", "fail") or (m.min is None and m.max is None):
        return False
    return Limit.model_construct(min=m.min, max=m.max).is_close(m.value, m.unit)


def margin_text(measurement: Measurement) -> str:
    return signed(measurement.margin)


def signed(value: float | None) -> str:
    return f"{'+' if value and value > 0 else ''}{number(value)}"


def printable(text: str) -> str:
    """Escape the control characters of a stored text, which a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def interval_text(measurement: Measurement) -> str:
    """Format the 95 % interval, rounded outwards to two digits of its width."""
    if measurement.interval is None:
        return ABSENT
    low, high = measurement.interval
    if high <= low:
        return "exact"
    decimals = min(max(0, 1 - math.floor(math.log10(high - low))), 9)  # two digits of its width
    ends = (math.floor(low * 10**decimals + 1e-9), math.ceil(high * 10**decimals - 1e-9))
    return " to ".join(number(end / 10**decimals, 8) for end in ends)


def span_text(span_s: tuple[float, float] | None) -> str:
    return f"{number(span_s[0], 4)} to {number(span_s[1], 4)} s" if span_s else ABSENT


def metric_text(measurement: Measurement) -> str:
    return (
        f"{measurement.name} [{measurement.segment}]" if measurement.segment else measurement.name
    )


def change_text(change: Change) -> str:
    name = change.name + (f" [{change.segment}]" if change.segment else "")
    usual = f"{number(change.usual)} in the baseline"
    if change.scatter is not None:
        usual = f"{number(change.usual)} ± {number(change.scatter, 2)} over {change.runs} runs"
    return f"{change.scenario}: {name} is {quantity(change.value, change.unit)}, against {usual}"


def baseline_text(baseline: Baseline) -> str:
    changed = len(baseline.changes) or "None"
    text = f"{changed} of {counted(baseline.compared, 'value')} changed against {baseline.source}."
    if not baseline.compared:
        text = f"No check for drift yet: {baseline.source} holds too few comparable runs."
    if baseline.other_source:
        left_out = counted(baseline.other_source, "value")
        text += f" Left out: {left_out}, as twin, hardware and replay are not compared."
    return text


def moment(when: datetime | None) -> str:
    return f"{when.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC" if when else ABSENT


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def plan_name(record: RunRecord) -> str:
    """Join the names of the run's plans, once each, as a reanalysis may list one twice."""
    return ", ".join(dict.fromkeys(plan.title or plan.name for plan in record.plans))


def run_name(record: RunRecord) -> str:
    return plan_name(record) or record.run_id


def run_verdict(record: RunRecord) -> Verdict:
    """The run's verdict, never better than that of any part, even in a record left by a crash."""
    parts = [s.verdict for s in record.scenarios] or ["not_run"]
    return worst([record.verdict, *parts, *(m.verdict for m in record.measurements if m.verdict)])


def tally(record: RunRecord) -> dict[Verdict, int]:
    """Count the scenarios of each verdict."""
    counts = Counter(scenario.verdict for scenario in record.scenarios)
    return {verdict: counts[verdict] for verdict in VERDICT_WORDS}


def is_emulated(record: RunRecord) -> bool:
    """Return whether the run, or any scenario or device in it, used the twin."""
    return record.emulated or any(
        s.source == "twin" or any(device.emulated for device in s.devices) for s in record.scenarios
    )


def under_test_text(scenario: ScenarioRecord) -> str | None:
    """Name what a scenario judged. Earlier releases stored only its chain."""
    if scenario.under_test is None and not (scenario.definition and scenario.measurements):
        return None
    given = {"name": "firmware"} if scenario.under_test == "device" else None
    try:
        chain = Chain.model_validate(given or scenario.definition.get("chain") or {})
    except ValueError:
        return "a chain whose stored definition is damaged"
    return chain.in_words.replace(f"`{chain.label}`", f"“{chain.label}”")


def under_test(record: RunRecord) -> str:
    """Say in a sentence whose outputs the verdicts are about. Empty if nothing was judged."""
    users: dict[str, list[str]] = {}
    for scenario in record.scenarios:
        if text := under_test_text(scenario):
            users.setdefault(text, []).append(scenario.id)
    parts = [f"{text} ({_few(ids)})" if len(users) > 1 else text for text, ids in users.items()]
    sentence = "; ".join(parts)
    if any(scenario.under_test == "builtin_chain" for scenario in record.scenarios):
        sentence += ". A built-in chain's verdict says nothing of the radar's own algorithm"
    return sentence and f"{sentence[0].upper()}{sentence[1:]}."


def _few(names: list[str]) -> str:
    more = len(names) - _MAX_NAMES_LISTED
    return ", ".join(names[:_MAX_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")


def untested_requirements(record: RunRecord) -> list[str]:
    """List the ids in the plans' lists of requirements that nothing in the run verifies."""
    named = {name for scenario in record.scenarios for name in scenario.requirements}
    named |= {pooling.overall.get("requirement") or "" for pooling in record.poolings}
    listed = (each.id for file in record.requirement_lists for each in file.requirements)
    return [name for name in dict.fromkeys(listed) if name not in named]


def untested_text(record: RunRecord) -> str:
    if not (untested := untested_requirements(record)):
        return ""
    return f"No test in this run for {counted(len(untested), 'requirement')}: {_few(untested)}."


def caveats(record: RunRecord) -> list[tuple[str, str]]:
    """What a reader must know before trusting the verdict: (heading, sentence)."""
    found = []
    if judged := under_test(record):
        found.append(("Under test", judged))
    if is_emulated(record):
        found.append(("Emulated", "Run on the twin. These results say nothing of real hardware."))
    if not record.finished:
        found.append(("Partial", "The run did not finish. Unfinished scenarios are not passes."))
    if record.selection:
        found.append(("Partial", f"Only part of the plan was selected: {record.selection}"))
    if replayed := sum(scenario.source == "replay" for scenario in record.scenarios):
        found.append(
            ("Replayed", f"{counted(replayed, 'scenario')} used recorded files, not a bench.")
        )
    if record.derived_from:
        text = f"From the captures of run {record.derived_from}."
        if first := record.first_analysis:
            text += f" The first verdict, in run {first.run_id}, was {first.verdict.upper()}."
        found.append(("Reanalysed", text))
    if untested := untested_text(record):
        found.append(("Untested", untested))
    if advice := too_little_evidence(record):
        found.append(("Too little evidence", advice))
    if record.baseline and record.baseline.vanished:
        names = ", ".join(record.baseline.vanished)
        found.append(("Vanished", f"The baseline has scenarios that this plan lacks: {names}."))
    return found


def equipment(record: RunRecord) -> list[tuple[str, DeviceRecord]]:
    """Each device that took part, with its bench; one that changed firmware appears again."""
    used = ((s.bench or ABSENT, device) for s in record.scenarios for device in s.devices)
    no_codes = {"fault_codes_before": None, "fault_codes_after": None}
    return list(dict.fromkeys((bench, d.model_copy(update=no_codes)) for bench, d in used))


def fault_codes(scenario: ScenarioRecord) -> list[str]:
    """Say which fault codes each device had before and after a scenario, where they were read."""

    def listed(codes: tuple[str, ...] | None) -> str:
        return "not read" if codes is None else ", ".join(codes) or "none"

    return [
        f"Fault codes of {d.name}: before, {listed(d.fault_codes_before)}; "
        f"after, {listed(d.fault_codes_after)}"
        for d in scenario.devices
        if d.fault_codes_before is not None
    ]


def decision_rule(scenario: ScenarioRecord) -> Decision:
    return Decision.model_validate(scenario.definition.get("decision") or {})


def decision_rules(record: RunRecord) -> list[str]:
    """Each rule in use, naming its scenarios where there is more than one."""
    users: dict[Decision, list[str]] = {}
    for scenario in record.scenarios:
        users.setdefault(decision_rule(scenario), []).append(scenario.id)
    for pooling in record.poolings:
        rule = Decision.model_validate(pooling.overall.get("decision") or pooling.decision)
        users.setdefault(rule, []).append("the limits across scenarios")
    return [
        rule.describe() + (f" Applies to: {', '.join(ids)}." if len(users) > 1 else "")
        for rule, ids in users.items()
    ]


def outline(definition: Mapping[str, Any]) -> str:
    """One line for each key that has a value."""
    return "\n".join(
        f"{key}: {json.dumps(value, ensure_ascii=False, default=str)}"
        for key, value in definition.items()
        if value not in (None, "", [], {})
    )
