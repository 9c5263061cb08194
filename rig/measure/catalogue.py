"""Every subject of measurement, and every metric that a plan can limit."""

from functools import cache

from rig.discovery import collect
from rig.measure.subject import Metric, Subject


@cache
def subjects() -> tuple[Subject, ...]:
    return tuple(collect("rig.measure.subjects", "SUBJECT"))


@cache
def metrics() -> dict[str, Metric]:
    return {metric.name: metric for subject in subjects() for metric in subject.metrics}
