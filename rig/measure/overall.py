"""Judges the limits that apply across scenarios, from their stored series."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dsp.agreement import STATISTICS, Pairs
from dsp.agreement.fingerprints import Fingerprint, find_repeats
from dsp.signals import FloatArray
from instruments.base.errors import InputError
from rig.measure.judge import Judgement, judge_value, reason_for
from rig.measure.metric import Value
from rig.measure.metrics.vitals.readings import or_worse_reading
from rig.measure.plan_checks.limits import limit_warnings, with_floors
from rig.model import updated
from rig.plan.decision import Decision
from rig.plan.overall import RATES, Overall
from rig.results.record import Measurement, Pooling, ScenarioRecord, worst
from rig.results.series import load_series, rate_pairs

_MIN_DISTINCT = 5  # rates in a scenario, for two equal series to be no coincidence


@dataclass(frozen=True)
class Pool:
    """The windows of several scenarios.

    Attributes:
        pairs: The windows, by rate.
        gaps: The scenarios that have no valid rates.
        repeats: Each group of scenarios that replay one and the same recording.
        shared_references: Each group of scenarios that count as several people, on one reference.
    """

    pairs: dict[str, Pairs]
    gaps: tuple[str, ...]
    repeats: tuple[tuple[str, ...], ...] = ()
    shared_references: tuple[tuple[str, ...], ...] = ()


def pool(scenarios: Sequence[ScenarioRecord], rates: Sequence[str], run_dir: Path) -> Pool:
    """Pool the scenarios' stored windows for each of `rates`.

    Scenarios that name no `subject` count as one person, as nothing shows them to differ. Those
    that replay the same recording share its time and its person, whatever they call them.
    """
    windows, fingerprints = [], []
    by_output: dict[bytes, Fingerprint | None] = {}
    for scenario in scenarios:
        try:
            series = {} if scenario.verdict == "invalid" else load_series(run_dir, scenario)
        except InputError:
            series = {}
        windows.append({rate: pairs for rate in rates if (pairs := rate_pairs(series, rate))})
        fingerprint = Fingerprint.from_series(series)
        # One file of outputs is one recording, whichever radar file stands beside it.
        if fingerprint and (output := _content([p.estimate for p in windows[-1].values()])):
            fingerprint = by_output.setdefault(output, fingerprint)
        fingerprints.append(fingerprint)
    recordings: dict[int, list[tuple[int, float]]] = {}  # by original: each scenario and its start
    for index, (original, start_s) in enumerate(find_repeats(fingerprints)):
        recordings.setdefault(original, []).append((index, start_s))

    people: dict[str | None, int] = {}
    found: dict[str, list[tuple[int, Pairs]]] = {rate: [] for rate in rates}
    by_reference: dict[bytes, dict[int, str]] = {}  # each person's first scenario
    for original, uses in recordings.items():
        person = people.setdefault(_subject(scenarios[original]), len(people))
        if reference := _content([pairs.reference for pairs in windows[original].values()]):
            by_reference.setdefault(reference, {}).setdefault(person, scenarios[original].id)
        for rate in rates:
            parts = [
                (windows[i][rate].referenced(), at_s) for i, at_s in uses if rate in windows[i]
            ]
            found[rate] += [(person, Pairs.overlaid(parts))] if parts else []
    return Pool(
        {rate: Pairs.pooled(each) for rate, each in found.items()},
        tuple(s.id for s, own in zip(scenarios, windows, strict=True) if len(own) < len(rates)),
        tuple(tuple(scenarios[i].id for i, _ in uses) for uses in recordings.values() if uses[1:]),
        tuple(tuple(ids.values()) for ids in by_reference.values() if len(ids) > 1),
    )


def _content(rates_bpm: Sequence[FloatArray]) -> bytes | None:
    """Identify series of rates, unless they vary so little that others could equal them."""
    rounded = [np.nan_to_num(each).round(6) for each in rates_bpm]
    if not any(len(np.unique(each.round(1))) >= _MIN_DISTINCT for each in rounded):
        return None
    return b"".join(each.tobytes() for each in rounded)


def _subject(scenario: ScenarioRecord) -> str | None:
    occupants = scenario.definition.get("occupants") or [scenario.definition.get("occupant")]
    subject: str | None = (occupants[0] or {}).get("subject")
    return subject


def limited_rates(overall: Overall) -> list[str]:
    return [r for r in RATES if any(name.startswith(f"{r}.") for name in overall.all_limits())]


def judge_overall(
    overall: Overall, decision: Decision, scenarios: Sequence[ScenarioRecord], run_dir: Path
) -> Judgement:
    """Judge the limits on several scenarios' pooled windows.

    Args:
        overall: The limits, and how much evidence they need.
        decision: The decision rule, unless `overall` has its own.
        scenarios: The records to pool.
        run_dir: The folder that holds their series.

    Returns:
        The verdict. With too little evidence it gives the values, but no limit is met or missed.
    """
    decision = overall.decision or decision
    chosen = [scenario for scenario in scenarios if overall.covers(scenario.id)]
    pooled = pool(chosen, limited_rates(overall), run_dir)
    readings = pool(chosen, [f"{rate}.readings" for rate in pooled.pairs], run_dir).pairs
    amounts = list(_amounts(overall, pooled))
    lacking = [reason_for(amount) for amount in amounts if amount.verdict != "pass"]
    if not chosen:
        lacking.insert(0, f"no scenario matches {', '.join(overall.scenarios)}")
    if pooled.gaps:
        lacking.insert(0, f"there are no valid rates to pool from: {', '.join(pooled.gaps)}")

    alignment_s = max((q.uncertainty_s or 0.0 for s in chosen for q in s.streams), default=0.0)
    written = overall.all_limits()
    measurements = []
    for name, limit in with_floors(written).items():
        rate, _, statistic = name.partition(".")
        pairs, uncertainty_bpm = pooled.pairs[rate], decision.reference_uncertainty_bpm(rate)
        value = Value(
            STATISTICS[statistic].value(pairs),
            "the radar gave too few estimates" if len(pairs) else "there are no windows",
            invalid=not len(pairs),
            interval=STATISTICS[statistic].interval(pairs, uncertainty_bpm, alignment_s),
        )
        single = or_worse_reading(statistic, value, readings[f"{rate}.readings"], uncertainty_bpm)
        value = replace(single, worst=None)  # pooled times are on no scenario's clock
        changes: dict[str, object] = {"default_limit": limit != written.get(name)}
        changes |= {"verdict": "invalid"} if lacking else {}
        measurements.append(updated(judge_value(name, value, limit, decision), **changes))
    reasons = lacking or [reason_for(m) for m in measurements if m.verdict != "pass"]
    warnings = limit_warnings(written) + [
        f"{', '.join(ids)} replay the same radar recording or output, which counts once"
        for ids in pooled.repeats
    ]
    warnings += [
        f"{', '.join(ids)} name different subjects, but have the same reference; check its file"
        for ids in pooled.shared_references
    ]
    return Judgement(
        worst(m.verdict or "not_run" for m in measurements),
        tuple(f"overall: {text}" for text in reasons),
        warnings=tuple(f"overall: {text}" for text in warnings),
        measurements=(*measurements, *amounts),
    )


def judge_pooling(
    pooling: Pooling, scenarios: Mapping[str, ScenarioRecord], run_dir: Path
) -> Judgement:
    """`judge_overall` for a stored section, over scenarios by id."""
    return judge_overall(
        Overall.model_validate(pooling.overall),
        Decision.model_validate(pooling.decision),
        [scenarios.get(name) or ScenarioRecord(id=name) for name in pooling.scenarios],
        run_dir,
    )


def _amounts(overall: Overall, pooled: Pool) -> Iterator[Measurement]:
    """How much evidence there is, for the rate that has the least."""
    subjects = min(pairs.subject_count for pairs in pooled.pairs.values())
    minutes = round(min(pairs.covered_s for pairs in pooled.pairs.values()) / 60, 6)
    for name, value, unit, minimum in (
        ("subjects", subjects, "", overall.min_subjects),
        ("reference_time", minutes, "min", overall.min_minutes),
    ):
        if minimum is not None:
            yield Measurement(
                name=name,
                value=value,
                unit=unit,
                min=minimum,
                margin=value - minimum,
                verdict="pass" if value >= minimum else "invalid",
            )
