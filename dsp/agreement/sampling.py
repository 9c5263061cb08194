"""95 % intervals for the scatter of a statistic over windows that are not independent."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from dsp.agreement.bland_altman import Z_95, bland_altman
from dsp.agreement.pairs import Pairs
from dsp.signals import FloatArray

Interval: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Scatter:
    """The standard error of a mean over windows."""

    error: float
    freedom: float
    effective_count: float

    @property
    def half_width(self) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, 0.975)) * self.error


def scatter(scores: FloatArray, pairs: Pairs) -> Scatter:
    count = max(2.0, pairs.covered_s / float(np.mean(pairs.end_s - pairs.start_s)))
    return Scatter(float(np.std(scores, ddof=1)) / math.sqrt(count), count - 1, count)


def mean_interval(scores: FloatArray, pairs: Pairs) -> Interval:
    mean, half = float(np.mean(scores)), scatter(scores, pairs).half_width
    return mean - half, mean + half


def magnitude_interval(scores: FloatArray, pairs: Pairs) -> Interval:
    low, high = mean_interval(scores, pairs)
    return max(0.0, low), high


def share_interval(hits: FloatArray, pairs: Pairs) -> Interval:
    from scipy.special import betaincinv

    count = scatter(hits, pairs).effective_count
    good = count * float(np.mean(hits))
    low, high = betaincinv(good + 0.5, count - good + 0.5, [0.025, 0.975])
    return float(low), float(high)


def percentile_interval(sizes: FloatArray, pairs: Pairs) -> Interval:
    value = float(np.percentile(sizes, 95))
    half = 2 * scatter(sizes, pairs).half_width
    return max(0.0, value - half), value + half


def agreement_limit_interval(side: int, pairs: Pairs) -> Interval:
    fit = bland_altman(pairs.errors, pairs.subject)
    value = fit.bias + side * Z_95 * fit.sd
    half = math.sqrt(3) * scatter(pairs.errors, pairs).half_width
    return value - half, value + half
