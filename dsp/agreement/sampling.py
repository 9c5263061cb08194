"""95 % intervals for the scatter of a statistic over windows that are not independent.

Each statistic is a mean of per-window scores, or is linearised into one. The standard error of
that mean comes from the differences between people where there are several, and otherwise from
the slowest variations along the recording, which overlap and slow wander cannot hide in.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from dsp.agreement.bland_altman import Z_95, bland_altman
from dsp.agreement.pairs import Pairs
from dsp.signals import FloatArray, IntArray

Interval: TypeAlias = tuple[float, float]

_MAX_COSINES = 60  # beyond this, Student's t is as good as normal


@dataclass(frozen=True)
class Scatter:
    """The standard error of a mean over windows, and its degrees of freedom."""

    error: float
    freedom: float

    @property
    def factor(self) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, 0.975))

    @property
    def half_width(self) -> float:
        return self.factor * self.error


def scatter(scores: FloatArray, pairs: Pairs) -> Scatter:
    """Estimate the standard error of the mean of `scores`, one per window of `pairs`."""
    centred = scores - scores.mean()
    if pairs.subject is not None and np.ptp(pairs.subject):
        return _between_people(centred, pairs.subject)
    # The equal-weighted cosine estimator of the long-run variance.
    count, separate = len(scores), _separate_windows(pairs)
    cosines = min(max(2, round(0.7 * separate ** (2 / 3))), _MAX_COSINES) if separate >= 3 else 1
    angles = np.pi * np.outer(np.arange(1, cosines + 1), np.arange(count) + 0.5) / count
    return Scatter(math.sqrt(2 * np.mean((np.cos(angles) @ centred) ** 2)) / count, cosines)


def _between_people(centred: FloatArray, subject: IntArray) -> Scatter:
    """The cluster-robust error, corrected for each person's pull on the mean."""
    _, index, counts = np.unique(subject, return_inverse=True, return_counts=True)
    shares = counts / len(centred)
    variance = np.sum(np.bincount(index, centred) ** 2 / (1 - shares)) / len(centred) ** 2
    return Scatter(math.sqrt(variance), max(1.0, 1 / float(np.sum(shares**2)) - 1))


def _separate_windows(pairs: Pairs) -> float:
    """How many windows would fit without overlapping."""
    return max(1, math.floor(pairs.covered_s / float(np.mean(pairs.end_s - pairs.start_s)) + 1e-6))


def mean_interval(scores: FloatArray, pairs: Pairs) -> Interval:
    """Return the 95 % interval of the mean of `scores`."""
    mean, half = float(np.mean(scores)), scatter(scores, pairs).half_width
    return mean - half, mean + half


def magnitude_interval(scores: FloatArray, pairs: Pairs) -> Interval:
    """Return the 95 % interval of a mean of non-negative scores, on a log scale as it is skewed."""
    mean = float(np.mean(scores))
    if mean <= 0:
        return 0.0, 0.0
    found = scatter(scores, pairs)
    half = found.half_width / mean
    # A recording that happens to lack large errors understates both their mean and their scatter.
    high = mean * math.exp(half + (found.error / mean) ** 2)
    # With few windows the logarithm would reach far beyond anything that was seen.
    return mean * math.exp(-half), min(high, max(float(scores.max()), mean + found.half_width))


def share_interval(hits: FloatArray, pairs: Pairs) -> Interval:
    """Return the 95 % interval of the share of windows in which `hits` is 1."""
    count = _effective_count(hits, pairs)
    share = float(np.mean(hits))
    if share in (0, 1):  # the exact bound, as Jeffreys's is too narrow here
        unseen = 1 - 0.025 ** (1 / count)
        return max(0.0, share - unseen), min(1.0, share + unseen)
    return _binomial_interval(share, min(count, _count_from_runs(hits)))


def _count_from_runs(hits: FloatArray) -> float:
    """How many independent windows a two-state Markov chain with these runs is worth.

    A dropout that lasts ten windows is one event, and says no more than one event can.
    """
    share = float(np.mean(hits))
    switching = np.count_nonzero(np.diff(hits)) / (2 * len(hits) * share * (1 - share))
    return max(1.0, len(hits) * min(1.0, switching / max(2 - switching, 1e-9)))


def _effective_count(scores: FloatArray, pairs: Pairs) -> float:
    """How many independent windows would pin the mean down as well (Korn and Graubard)."""
    found = scatter(scores, pairs)
    # Scores that seldom vary say little of their dependence, so the overlap bounds their count.
    max_count = min(len(scores), _separate_windows(pairs))
    if found.error < 1e-12:
        return max_count
    return max(1.0, min(max_count, float(np.var(scores)) * (Z_95 / found.half_width) ** 2))


def _binomial_interval(share: float, count: float) -> Interval:
    """Jeffreys's interval."""
    from scipy.special import betaincinv

    low, high = betaincinv(count * share + 0.5, count * (1 - share) + 0.5, [0.025, 0.975])
    return float(low), float(high)


def quantile_interval(sizes: FloatArray, pairs: Pairs, share: float) -> Interval:
    """Woodruff's interval: that of the share below the quantile, mapped back to sizes.

    A short recording holds too few windows to bound a high quantile, so the tail beyond the
    largest size is taken to fall off exponentially, at the rate of the largest quarter.
    """
    count = len(sizes)
    knee = float(np.quantile(sizes, min(share, 0.75)))
    shares = _binomial_interval(share, _effective_count((sizes > knee).astype(np.float64), pairs))
    low, high = np.quantile(sizes, shares, method="weibull").tolist()
    beyond = 1 / ((count + 1) * (1 - shares[1]))
    if beyond > 1 and np.any(sizes > knee):
        high += float(np.mean(sizes[sizes > knee] - knee)) * math.log(beyond)
    return low, high


def agreement_limit_interval(side: int, pairs: Pairs) -> Interval:
    """Joins the intervals of the bias and of the deviation by their variances (MOVER)."""
    fit = bland_altman(pairs.errors, pairs.subject)
    value = fit.bias + side * Z_95 * fit.sd
    squares = (pairs.errors - fit.bias) ** 2
    if not squares.any():
        return value, value
    low, high = np.sqrt(np.array(magnitude_interval(squares, pairs)) / squares.mean())
    bias_half = scatter(pairs.errors, pairs).half_width
    inwards = math.hypot(bias_half, Z_95 * fit.sd * (1 - low))
    outwards = math.hypot(bias_half, Z_95 * fit.sd * (high - 1))
    below, above = (inwards, outwards) if side > 0 else (outwards, inwards)
    return value - below, value + above
