"""Tells a change in a value from its scatter between runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import fmean

from dsp.agreement import STATISTICS
from rig.history.readings import MetricReading

MIN_RUNS = 5  # before scatter can be estimated
LEVEL_RUNS = 30  # the level then stays fixed, or it would follow a slow drift
ADOPT_AFTER_RUNS = 10  # a change that lasts this long becomes the new level
FALSE_FLAG_RISK = 0.005  # per run, shared among all the values compared
_MIN_SHARE_OF_MARGIN = 0.05
# A step is large, whatever interval came with it, from this many usual half-widths and this size.
_LARGE_HALF_WIDTHS = 3
_LARGE_STEP = {"bpm": 2.0, "%": 10.0}  # by unit; for others, half the margin to the limit


@dataclass(frozen=True)
class MetricLevel:
    """The mean and standard deviation of a value over earlier runs."""

    mean: float
    scatter: float | None
    runs: int
    below: float  # the mean half-widths of the runs' own intervals
    above: float

    @staticmethod
    def of(readings: Sequence[MetricReading]) -> MetricLevel:
        count, mean = len(readings), fmean([r.value for r in readings])
        squares = sum((r.value - mean) ** 2 for r in readings)
        scatter = math.sqrt(squares / (count - 1)) if count > 1 else None
        below, above = fmean([r.below for r in readings]), fmean([r.above for r in readings])
        return MetricLevel(mean, scatter, count, below, above)

    def is_significant(self, reading: MetricReading) -> bool:
        """Return whether the step exceeds one run's uncertainty and 5 % of the limit's margin.

        A fault that sets in mid-scenario widens its own interval, so a large step is judged by
        the earlier runs' intervals alone.
        """
        step = reading.value - self.mean
        own, in_control = reading.half_width(-step), self.above if step > 0 else self.below
        large = _LARGE_STEP.get(reading.unit) or reading.margin_to_limit(self.mean) / 2
        if large and abs(step) > max(large, _LARGE_HALF_WIDTHS * in_control):
            return True
        resolution = math.hypot(own, in_control) if self.runs == 1 else max(own, in_control)
        return abs(step) > max(
            resolution, _MIN_SHARE_OF_MARGIN * reading.margin_to_limit(self.mean), 1e-9
        )

    def is_outlier(self, reading: MetricReading, risk: float) -> bool:
        """Return whether it is outside the prediction interval of probability 1 - `risk`."""
        spread = (self.scatter or 0.0) * math.sqrt(1 + 1 / self.runs)
        return abs(reading.value - self.mean) > _t_quantile(self.runs - 1, risk) * spread + 1e-9


@cache
def _t_quantile(degrees_of_freedom: int, risk: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 1 - risk / 2))


def shifts(
    metric: str, readings: Sequence[MetricReading], compared: int
) -> Iterator[MetricLevel | None]:
    """Detect shifts in a series of readings, as a control chart does.

    One run far out is a change, and so are two in a row less far out on the same side. A count or
    an extreme can jump on one unlucky window, so it always takes two.

    Args:
        metric: The metric's name.
        readings: Its readings, oldest first.
        compared: How many values of a run are compared, and so share `FALSE_FLAG_RISK`.

    Returns:
        For each reading, the level that it has shifted from, or None.
    """
    statistic = STATISTICS.get(metric.rpartition(".")[2])
    one_is_enough = statistic is not None and statistic.has_scatter
    risk = FALSE_FLAG_RISK / max(1, compared)
    in_control: list[MetricReading] = []
    outliers: list[MetricReading] = []
    level = None
    for reading in readings:
        shifted_from, earlier_count = None, len(in_control)
        # One run with a wide interval must not end a change, and so join the level.
        change_is_open = len(outliers) >= 2
        if (
            level is not None
            and level.is_outlier(reading, risk ** (2 / 3))
            and (change_is_open or level.is_significant(reading))
        ):
            same_side = bool(outliers) and (outliers[-1].value > level.mean) == (
                reading.value > level.mean
            )
            if same_side or (one_is_enough and level.is_outlier(reading, risk)):
                shifted_from = level
            outliers.append(reading)
        else:  # a lone excursion was scatter after all
            accepted = [*outliers, reading] if len(outliers) == 1 else [reading]
            in_control += accepted[: max(0, LEVEL_RUNS - earlier_count)]
            outliers = []
        if len(outliers) == ADOPT_AFTER_RUNS:
            in_control, outliers, earlier_count = outliers, [], 0
        if len(in_control) != earlier_count and len(in_control) >= MIN_RUNS:
            level = MetricLevel.of(in_control)
        yield shifted_from
