"""The two performance factors of the Delft study. They need no reference."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dsp.signals import Span
from rig.measure.cabin import asked_for, exact
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.plan.chain import PUBLISHED

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_MTI, _SPECTRUM = "performance_factor.mti", "performance_factor.spectrum"
_METRICS = (
    Metric(
        _MTI,
        "",
        "Echo in the 7 bins around the strongest over the rest, after a chain's `profiles` stage",
        ("radar",),
    ),
    Metric(_SPECTRUM, "", "Share of the breathing waveform's spectrum in its peak", ("radar",)),
)


def _mti(evidence: Evidence, span: Span) -> Value:
    from dsp.published.factors import mti_factor
    from dsp.published.pipeline import filtered_profiles
    from rig.plan.steps import build_recipe

    chain = evidence.scenario.chain
    if chain.built_in not in PUBLISHED:
        return Value(None, "only a published chain shows its filtered profiles", invalid=True)
    recipe = build_recipe(chain.name, chain.steps)
    radar = evidence.radar
    if radar is None or (profiles := filtered_profiles(recipe, radar.crop(span))) is None:
        return Value(None, "the radar gave too few frames, or frames that never change")
    if (factor := mti_factor(profiles)) is None:
        return Value(None, "there is no echo outside the person's range bins", invalid=True)
    return exact(factor)


def _spectrum(evidence: Evidence, span: Span) -> Value:
    from dsp.published.factors import spectrum_factor

    if (waveform := evidence.vitals.breathing_waveform) is None:
        return Value(None, "the chain gives no breathing waveform")
    if (factor := spectrum_factor(waveform.crop(span))) is None:
        return Value(None, "the breathing waveform's spectrum has no peak")
    return exact(factor)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not asked_for(evidence, "performance_factor."):
        return MetricResults()
    return MetricResults({_MTI: _mti(evidence, span), _SPECTRUM: _spectrum(evidence, span)})


METRIC_GROUP = MetricGroup(_METRICS, _measure)
