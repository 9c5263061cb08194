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
_MIN_SHARE_OF_ROOM = 0.05


@dataclass(frozen=True)
class MetricLevel:
    """Where a value has been."""

    mean: float
    scatter: float | None
    runs: int
    below: float  # the usual reach of one run's own interval
    above: float

    @staticmethod
    def of(readings: Sequence[MetricReading]) -> MetricLevel:
        count, mean = len(readings), fmean([r.value for r in readings])
        squares = sum((r.value - mean) ** 2 for r in readings)
        scatter = math.sqrt(squares / (count - 1)) if count > 1 else None
        below, above = fmean([r.below for r in readings]), fmean([r.above for r in readings])
        return MetricLevel(mean, scatter, count, below, above)

    def could_matter(self, reading: MetricReading) -> bool:
        """Beyond what one run can resolve, and not a trifle beside the room to the limit."""
        step = reading.value - self.mean
        own, usual = reading.reach(-step), self.above if step > 0 else self.below
        resolution = math.hypot(own, usual) if self.runs == 1 else max(own, usual)
        return abs(step) > max(resolution, _MIN_SHARE_OF_ROOM * reading.room(self.mean), 1e-9)

    def is_beyond(self, reading: MetricReading, risk: float) -> bool:
        """Outside the prediction interval that a new run misses with probability `risk`."""
        spread = (self.scatter or 0.0) * math.sqrt(1 + 1 / self.runs)
        return abs(reading.value - self.mean) > _student(self.runs - 1, risk) * spread + 1e-9


@cache
def _student(freedom: int, risk: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - risk / 2))


def shifts(
    metric: str, readings: Sequence[MetricReading], compared: int
) -> Iterator[MetricLevel | None]:
    """For each reading in time order, the level that it has left, if it has.

    One run far out is a change, and so are two in a row less far out on the same side. A count
    or an extreme can jump on one unlucky window, so it always takes two.
    """
    statistic = STATISTICS.get(metric.rpartition(".")[2])
    one_is_enough = statistic is not None and statistic.has_scatter
    risk = FALSE_FLAG_RISK / max(1, compared)
    usual: list[MetricReading] = []
    away: list[MetricReading] = []
    level = None
    for reading in readings:
        left, before = None, len(usual)
        standing = len(away) >= 2  # one vague run must not end a change, and so join the level
        if (
            level is not None
            and level.is_beyond(reading, risk ** (2 / 3))
            and (standing or level.could_matter(reading))
        ):
            again = bool(away) and (away[-1].value > level.mean) == (reading.value > level.mean)
            if again or (one_is_enough and level.is_beyond(reading, risk)):
                left = level
            away.append(reading)
        else:  # a lone excursion was scatter after all
            usual += [*(away if len(away) == 1 else ()), reading][: max(0, LEVEL_RUNS - before)]
            away = []
        if len(away) == ADOPT_AFTER_RUNS:
            usual, away, before = away, [], 0
        if len(usual) != before and len(usual) >= MIN_RUNS:
            level = MetricLevel.of(usual)
        yield left
