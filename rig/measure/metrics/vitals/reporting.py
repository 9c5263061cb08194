"""How promptly rates are reported, where they come with time stamps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsp.estimates import ReferenceRates
from dsp.signals import Readings, Span, StreamKind
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.measure.metrics.vitals.rates import BREATHING_SOURCES, HEART_SOURCES

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_CORRECT_SHARE = 0.1


def _metrics(rate: str, needs: tuple[StreamKind, ...]) -> tuple[Metric, ...]:
    return (
        Metric(f"{rate}.first_reading_s", "s", "Time until the device first reports a rate"),
        Metric(f"{rate}.first_correct_s", "s", "Time until it reports one within 10 %", needs),
        Metric(f"{rate}.delay_s", "s", "How long its readings trail the reference", needs),
    )


_METRICS = _metrics("heart_rate", HEART_SOURCES) + _metrics("breathing_rate", BREATHING_SOURCES)


def _first(readings: Readings, chosen: np.ndarray, what: str) -> Value:
    """Counted from the scenario's start, or from the device's first report if that is earlier."""
    if not chosen.any():
        return Value(None, f"the device never reported {what}")
    index = int(chosen.argmax())
    elapsed_s = readings.times_s - min(0.0, float(readings.times_s[0]))
    before_s = float(elapsed_s[index - 1]) if index else 0.0
    return Value(float(elapsed_s[index]), interval=(before_s, float(elapsed_s[index])))


def _first_correct(readings: Readings, reference: ReferenceRates, allowed_pct: float) -> Value:
    known = [((w.start_s + w.end_s) / 2, w.bpm) for w in reference.rate if w.bpm is not None]
    if not known or 100 * (1 - len(known) / len(reference.rate)) > allowed_pct:
        return Value(None, "the reference gives too few rates", invalid=True)
    true_bpm = np.interp(readings.times_s, *np.array(known).T)
    correct = np.abs(readings.values - true_bpm) <= _CORRECT_SHARE * true_bpm
    return _first(readings, correct, "a rate within 10 %")


def _delay(readings: Readings, reference: ReferenceRates) -> Value:
    from dsp.references.delay import TooSteady, reporting_delay

    try:
        found = reporting_delay(readings, reference.rate)
    except TooSteady as error:
        return Value(None, str(error), invalid=True)
    if found is None:
        return Value(None, "too few readings follow the reference, at any delay")
    return Value(found[0], interval=found[1])


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    scenario = evidence.scenario
    reported = evidence.outputs.timed if span == evidence.span else None
    if reported is None:
        why = "it needs rates with time stamps, and the whole scenario"
        names = scenario.limited_metrics() & {metric.name for metric in _METRICS}
        return MetricResults({name: Value(None, why, invalid=True) for name in names})
    values = {}
    for rate, readings, reference in (
        ("heart_rate", reported.heart_rate, evidence.heart_reference),
        ("breathing_rate", reported.breathing_rate, evidence.breathing_reference),
    ):
        values[f"{rate}.first_reading_s"] = _first(readings, readings.values > 0, "a rate")
        if reference is not None:
            allowed_pct = scenario.validity.max_poor_reference_pct
            values[f"{rate}.first_correct_s"] = _first_correct(readings, reference, allowed_pct)
            values[f"{rate}.delay_s"] = _delay(readings, reference)
    return MetricResults(values)


METRIC_GROUP = MetricGroup(_METRICS, _measure)
