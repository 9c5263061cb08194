"""Finds the values whose evidence is too short to show that they meet their limits."""

from __future__ import annotations

import math

from rig.plan.decision import Decision
from rig.results.record import Measurement, RunRecord

_MAX_FACTOR = 1000  # a recording that much longer is no advice
_MAX_METRICS_NAMED = 4


def too_little_evidence(record: RunRecord) -> str:
    """Say how many values are within their limits while their intervals are not, and the cure.

    Returns:
        The advice for the whole run; empty if every such value has enough evidence.
    """
    names: list[str] = []
    lengths_s, pooled_factors, too_close = [], [], 0
    for scenario in (*record.scenarios, None):
        rule = Decision.model_validate((scenario and scenario.definition.get("decision")) or {})
        for m in filter(_is_undecided, (scenario or record).measurements):
            names.append(m.name)
            factor = _length_factor(m, rule)
            if factor > _MAX_FACTOR:
                too_close += 1
            elif scenario is None:
                pooled_factors.append(factor)
            elif scenario.duration_s:
                lengths_s.append(factor * scenario.duration_s)
    if not names:
        return ""
    metrics = list(dict.fromkeys(names))
    listed = ", ".join(metrics[:_MAX_METRICS_NAMED]) + ", …" * (len(metrics) > _MAX_METRICS_NAMED)
    text = f"{len(names)} values are within their limits, but their 95 % intervals are not"
    if len(names) == 1:
        text = "1 value is within its limit, but its 95 % interval is not"
    sentences = [f"{text} ({listed})."]
    if lengths_s:
        length_s = 10 * math.ceil(max(lengths_s) / 10)
        sentences.append(f"At these values, scenarios of about {length_s} s would do.")
    if pooled_factors:
        times = math.ceil(max(pooled_factors))
        sentences.append(f"The limits across scenarios need about {times} times the data.")
    if too_close:
        sentences.append(f"No length would do for {too_close}, so close to the limit.")
    return " ".join(sentences)


def _is_undecided(m: Measurement) -> bool:
    if m.interval is None or m.margin is None or m.margin < 0 or m.verdict == "invalid":
        return False
    low, high = m.interval
    # No interval can show that a share is exactly 100 % or an error exactly 0.
    under = m.min is not None and low < m.min and not (m.unit == "%" and m.min == 100)
    return under or (m.max is not None and high > m.max and m.max != 0)


def _length_factor(m: Measurement, rule: Decision) -> float:
    """Estimate how many times longer a recording must be for the interval to fit the limit."""
    assert m.value is not None and m.interval is not None
    low, high = m.interval
    if m.unit == "%" and m.value == 100 and m.min is not None and 0 < low < m.min < 100:
        # With no miss in n independent windows, the lower end is 0.025 ** (1 / n).
        return math.log(low / 100) / math.log(m.min / 100)
    sides = [] if m.min is None else [(m.value - low, m.value - m.min)]
    sides += [] if m.max is None else [(high - m.value, m.max - m.value)]
    # Scatter falls with the root of the length. The reference's offset does not fall.
    offset = rule.reference_uncertainty_bpm(m.name) if m.unit == "bpm" else 0.0
    return max(
        (reach**2 - offset**2) / (room**2 - offset**2) if room > offset else math.inf
        for reach, room in [side for side in sides if side[0] > side[1]] or [(1.0, 0.0)]
    )
