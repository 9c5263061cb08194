"""Every metric group, and every metric that a plan can limit."""

from functools import cache

from rig.discovery import collect
from rig.measure.metric import Metric, MetricGroup


@cache
def metric_groups() -> tuple[MetricGroup, ...]:
    return tuple(collect("rig.measure.metrics", "METRIC_GROUP"))


@cache
def metrics() -> dict[str, Metric]:
    return {metric.name: metric for group in metric_groups() for metric in group.metrics}
