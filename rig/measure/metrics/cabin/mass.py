"""The occupant's mass, as a chain's `one_spring` step reads it from the seat's bounce."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dsp.signals import Span
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.plan.chain import PUBLISHED

if TYPE_CHECKING:
    from dsp.published.base import SeatFit
    from rig.measure.evidence import Evidence

_MASS, _ERROR = "occupant.mass_kg", "occupant.mass_error_pct"
_METRICS = (
    Metric(_MASS, "kg", "The mass that the one-spring model finds", ("acceleration",)),
    Metric(_ERROR, "%", "How far that is from the occupant's `mass_kg`", ("acceleration",)),
)


def _fit(evidence: Evidence) -> SeatFit | None:
    chain = evidence.scenario.chain
    if chain.built_in not in PUBLISHED or evidence.radar is None:
        return None
    from dsp.published.base import SeatFit
    from dsp.published.motion.seat import OneSpring
    from dsp.published.pipeline import chest_motion
    from rig.plan.steps import build_recipe

    recipe = build_recipe(chain.name, chain.steps)
    if not any(isinstance(step, OneSpring) for step in recipe.motion):
        return None
    imu = evidence.imu if chain.use_imu else None
    found = chest_motion(recipe, evidence.radar, imu) if evidence.vitals.presence else None
    return found[0].seat if found else SeatFit(None, why_missing="the radar shows nobody")


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    fit = evidence.cached(_fit) if span == evidence.span else None
    if fit is None:
        why = "it needs a chain with the step one_spring, such as iee, and the whole scenario"
        names = evidence.scenario.limited_metrics() & {_MASS, _ERROR}
        return MetricResults({name: Value(None, why, invalid=True) for name in names})
    if fit.mass_kg is None or fit.interval_kg is None:
        return MetricResults(dict.fromkeys((_MASS, _ERROR), Value(None, fit.why_missing)))
    values = {_MASS: Value(fit.mass_kg, interval=fit.interval_kg)}
    if everyone := evidence.scenario.everyone:
        error, low, high = (
            100 * (mass_kg / everyone[0].mass_kg - 1) for mass_kg in (fit.mass_kg, *fit.interval_kg)
        )
        values[_ERROR] = Value(abs(error), interval=(max(low, -high, 0.0), max(high, -low)))
    return MetricResults(values)


METRIC_GROUP = MetricGroup(_METRICS, _measure)
