"""What a scenario judges, which outputs its limits ask of that, and which it can give."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import get_args

from dsp.signals import StreamKind
from rig.measure.outputs import Output
from rig.model import updated
from rig.plan.chain import Chain
from rig.plan.layout import SEATS_M
from rig.plan.scenario import Scenario

_BY_FAMILY: dict[str, Output] = {
    "heart_rate": "heart_rate",
    "breathing_rate": "breathing_rate",
    "beat_interval": "beats_s",
    "hrv": "beats_s",
    "heart_shape": "heart_waveform",
    "breath_hold": "breath_holds",
    "breathing_pattern": "breathing_pattern",
    "movement": "movements",
    "talking": "talking",
    "presence": "presence",
    "child_presence": "child_present",
    "occupancy": "occupancy",
    "activity": "activity",
    "occupant": "mass",
}
_TIMING = ("first_reading_s", "first_correct_s", "delay_s")
_GIVEN_BY_STREAM: Mapping[StreamKind, tuple[Output, ...]] = {
    "reported_heart_rate": ("heart_rate", "timed_rates", "presence"),
    "reported_breathing_rate": ("breathing_rate", "timed_rates", "presence", "breathing_pattern"),
    "reported_presence": ("presence",),
    "reported_child_present": ("child_present",),
    "reported_occupancy": ("occupancy",),
    "reported_seat_class": ("occupancy",),
    "point_cloud": ("point_cloud",),
}
ALL_OUTPUTS: frozenset[Output] = frozenset(get_args(Output))
_FROM_CLOUD: frozenset[Output] = frozenset({"occupancy", "point_cloud"})
_BUILT_IN_ONLY: frozenset[Output] = frozenset({"point_cloud", "position", "mass"})
_WORDS: dict[Output, str] = {
    "timed_rates": "rates with time stamps",
    "beats_s": "beat times",
    "breath_holds": "breath-holds",
    "child_present": "child presence",
    "position": "an occupant's position",
    "mass": "an occupant's mass",
}


def outputs_behind(metric: str) -> tuple[Output, ...]:
    """List the outputs that a metric is computed from. A metric of the bench has none."""
    family, _, rest = metric.partition(".")
    if family in SEATS_M:
        return ("rates_by_seat",) if "_rate." in rest else ("position",)
    if metric == "occupancy.ghost_points_pct":
        return ("point_cloud",)
    if family not in _BY_FAMILY:
        return ()
    timing = family.endswith("_rate") and rest in _TIMING
    return (_BY_FAMILY[family], "timed_rates") if timing else (_BY_FAMILY[family],)


def outputs_asked(scenario: Scenario) -> set[Output]:
    """Collect the outputs that the scenario's limits are about."""
    return {output for name in scenario.limited_metrics() for output in outputs_behind(name)}


def in_words(output: Output) -> str:
    return _WORDS.get(output, output.replace("_", " "))


def outputs_reported(kinds: Collection[StreamKind]) -> frozenset[Output]:
    """Collect the outputs that a device's streams of these kinds hold."""
    return frozenset(output for kind in kinds for output in _GIVEN_BY_STREAM.get(kind, ()))


def chain_in_force(scenario: Scenario, kinds: Collection[StreamKind]) -> Chain:
    """Return the scenario's chain, which is `firmware` by default if the radar gives no samples.

    Args:
        scenario: With its chain and limits.
        kinds: The streams of the radar under test.
    """
    chain, reported = scenario.chain, outputs_reported(kinds)
    if chain.built_in != "default" or "radar" in kinds or not reported:
        return chain
    only_a_cloud = "point_cloud" in reported and "occupancy" not in reported
    if only_a_cloud and "occupancy" in outputs_asked(scenario):
        return chain  # the built-in classifier works on the radar's cloud
    return updated(chain, name="firmware")


def outputs_possible(chain: Chain, kinds: Collection[StreamKind]) -> frozenset[Output]:
    """Collect the outputs that a chain can give from a radar's streams of these kinds.

    For a file of rates, `kinds` are those of the file. What a user's function gives shows only
    when it has run.
    """
    if chain.rates:
        beats: set[Output] = {"beats_s"} if "beats" in kinds else set()
        return outputs_reported(kinds) | beats
    if chain.built_in == "firmware":
        return outputs_reported(kinds)
    if chain.runs_code:
        return ALL_OUTPUTS - _BUILT_IN_ONLY
    lacks: set[Output] = {"timed_rates", "mass"} if chain.name == "default" else {"timed_rates"}
    return ALL_OUTPUTS - lacks if "radar" in kinds else _FROM_CLOUD
