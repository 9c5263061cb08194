"""Metrics, their values, and the groups that measure them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from dsp.signals import Span, StreamKind
    from rig.measure.evidence import Evidence


@dataclass(frozen=True)
class Metric:
    """Something that a plan can limit."""

    name: str
    unit: str
    description: str
    needs: tuple[StreamKind, ...] = ()  # the bench must record one of these
    coverage: str | None = None  # the metric that gets a default floor when this one is limited


@dataclass(frozen=True)
class Value:
    """A metric's value, or why it has none."""

    value: float | None
    why_missing: str = ""
    invalid: bool = False  # the evidence is to blame; otherwise a missing value fails its limit
    interval: tuple[float, float] | None = None  # 95 %
    worst: Span | None = None  # when the device was furthest off


@dataclass(frozen=True)
class MetricResults:
    """What a metric group measured over one span."""

    values: Mapping[str, Value] = field(default_factory=dict)
    series: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # stored for the report
    invalid: tuple[str, ...] = ()  # reasons why the whole scenario's evidence is bad
    warnings: tuple[str, ...] = ()

    @staticmethod
    def merged(parts: Sequence[MetricResults]) -> MetricResults:
        return MetricResults(
            values={name: value for part in parts for name, value in part.values.items()},
            series={name: array for part in parts for name, array in part.series.items()},
            invalid=tuple(reason for part in parts for reason in part.invalid),
            warnings=tuple(warning for part in parts for warning in part.warnings),
        )


@dataclass(frozen=True)
class MetricGroup:
    """A family of metrics.

    `measure` is called for the whole scenario, then for each segment; only the first call's
    series, reasons and warnings are kept. It returns no values where it does not apply.
    Reading a plan imports every group, so heavy imports belong inside `measure`.
    """

    metrics: tuple[Metric, ...]
    measure: Callable[[Evidence, Span], MetricResults]
