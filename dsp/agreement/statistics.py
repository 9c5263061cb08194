"""The agreement statistics by name, each with its value and its 95 % interval."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dsp.agreement import sampling
from dsp.agreement.bland_altman import bland_altman
from dsp.agreement.pairs import Pairs
from dsp.agreement.sampling import Interval
from dsp.signals import FloatArray


@dataclass(frozen=True)
class Statistic:
    """One figure of agreement. Errors are estimate minus reference."""

    name: str
    unit: str
    description: str
    _compute: Callable[[Pairs], float]
    _scatter: Callable[[Pairs], Interval] | None  # None: it describes the recording alone
    bounds: Interval = (-math.inf, math.inf)
    min_windows: int = 1
    needs_estimate: bool = True

    @property
    def has_scatter(self) -> bool:
        """Whether its interval says how another recording could have come out."""
        return self._scatter is not None

    def value(self, pairs: Pairs) -> float | None:
        """The statistic, or None where too few windows can be compared."""
        used = self._used(pairs)
        return self._compute(used) if len(used) >= self.min_windows else None

    def interval(
        self, pairs: Pairs, reference_uncertainty: float = 0.0, alignment_s: float = 0.0
    ) -> Interval | None:
        """The 95 % interval, or None where one window is all there is.

        `reference_uncertainty` bounds an offset common to all reference rates, and
        `alignment_s` a shift between the two clocks. Each is tried in both directions, and what
        it does to the statistic is added in quadrature to the scatter between windows.
        """
        used = self._used(pairs)
        if len(used) < 2:
            return None
        value = self._compute(used)
        low, high = self._scatter(used) if self._scatter else (value, value)
        below, above = [max(0.0, value - low)], [max(0.0, high - value)]
        for offsets in (reference_uncertainty, alignment_s * _reference_slope(used)):
            moved = [
                self._compute(replace(used, estimate=used.estimate + sign * offsets))
                for sign in (-1, 1)
            ]
            below.append(value - min(value, *moved))
            above.append(max(value, *moved) - value)
        lower, upper = self.bounds
        return max(lower, value - math.hypot(*below)), min(upper, value + math.hypot(*above))

    def _used(self, pairs: Pairs) -> Pairs:
        return pairs.complete() if self.needs_estimate else pairs.referenced()


def _reference_slope(pairs: Pairs) -> FloatArray:
    """How fast the reference changes, per second, towards the next window that touches it."""
    step_s = np.diff(pairs.start_s)
    touching = (step_s > 0) & (pairs.start_s[1:] <= pairs.end_s[:-1])
    slope = np.divide(np.diff(pairs.reference), step_s, np.zeros(len(step_s)), where=touching)
    return np.append(slope, slope[-1])


def _absolute_errors(pairs: Pairs) -> FloatArray:
    return np.abs(pairs.errors)


def _percentages(pairs: Pairs) -> FloatArray:
    return 100 * _absolute_errors(pairs) / pairs.reference


def _rmse_interval(pairs: Pairs) -> Interval:
    low, high = sampling.magnitude_interval(pairs.errors**2, pairs)
    return math.sqrt(low), math.sqrt(high)


def _accuracy(percentage_errors: Interval) -> Interval:
    return 100 - percentage_errors[1], 100 - percentage_errors[0]


def _share(name: str, description: str, hit: Callable[[Pairs], FloatArray]) -> Statistic:
    def scatter(pairs: Pairs) -> Interval:
        low, high = sampling.share_interval(hit(pairs), pairs)
        return 100 * low, 100 * high

    return Statistic(
        name, "%", description, lambda p: 100 * float(hit(p).mean()), scatter, (0, 100)
    )


def share_within(name: str, tolerance_bpm: float, tolerance_pct: float = 0.0) -> Statistic:
    """The share of estimates whose error is at most the larger of the two tolerances."""

    def hit(pairs: Pairs) -> FloatArray:
        allowed = np.maximum(tolerance_bpm, tolerance_pct / 100 * pairs.reference)
        return (_absolute_errors(pairs) <= allowed + 1e-9).astype(np.float64)

    tolerance = f"{tolerance_bpm:g} bpm"
    if tolerance_pct:
        tolerance = f"the larger of {tolerance} and {tolerance_pct:g} %"
    return _share(name, f"Share of estimates within {tolerance}", hit)


_POSITIVE = (0.0, math.inf)
_ALL = (
    Statistic(
        "bias_bpm",
        "bpm",
        "Mean error",
        lambda p: float(p.errors.mean()),
        lambda p: sampling.mean_interval(p.errors, p),
    ),
    Statistic(
        "mae_bpm",
        "bpm",
        "Mean absolute error",
        lambda p: float(_absolute_errors(p).mean()),
        lambda p: sampling.magnitude_interval(_absolute_errors(p), p),
        _POSITIVE,
    ),
    Statistic(
        "rmse_bpm",
        "bpm",
        "Root-mean-square error",
        lambda p: math.sqrt(np.mean(p.errors**2)),
        _rmse_interval,
        _POSITIVE,
    ),
    Statistic(
        "mape_pct",
        "%",
        "Mean absolute percentage error",
        lambda p: float(_percentages(p).mean()),
        lambda p: sampling.magnitude_interval(_percentages(p), p),
        _POSITIVE,
    ),
    Statistic(
        "p95_error_bpm",
        "bpm",
        "95th percentile of the absolute error",
        lambda p: float(np.percentile(_absolute_errors(p), 95)),
        lambda p: sampling.quantile_interval(_absolute_errors(p), p, 0.95),
        _POSITIVE,
    ),
    Statistic(
        "max_error_bpm",
        "bpm",
        "Largest absolute error",
        lambda p: float(_absolute_errors(p).max()),
        None,
        _POSITIVE,
    ),
    Statistic(
        "accuracy_pct",
        "%",
        "Mean of 100 × (1 − |error| / reference), as in the Chalmers study",
        lambda p: 100 - float(_percentages(p).mean()),
        lambda p: _accuracy(sampling.magnitude_interval(_percentages(p), p)),
        (-math.inf, 100),
    ),
    Statistic(
        "median_accuracy_pct",
        "%",
        "Median of the same accuracy",
        lambda p: 100 - float(np.median(_percentages(p))),
        lambda p: _accuracy(sampling.quantile_interval(_percentages(p), p, 0.5)),
        (-math.inf, 100),
    ),
    *(share_within(f"within_{bpm}_bpm_pct", bpm) for bpm in (1, 2, 3, 5)),
    share_within("within_ec13_pct", 5, 10),
    Statistic(
        "loa_lower_bpm",
        "bpm",
        "Lower Bland-Altman limit of agreement",
        lambda p: bland_altman(p.errors, p.subject).lower,
        lambda p: sampling.agreement_limit_interval(-1, p),
        min_windows=2,
    ),
    Statistic(
        "loa_upper_bpm",
        "bpm",
        "Upper Bland-Altman limit of agreement",
        lambda p: bland_altman(p.errors, p.subject).upper,
        lambda p: sampling.agreement_limit_interval(1, p),
        min_windows=2,
    ),
    replace(
        _share(
            "coverage_pct",
            "Share of windows with a reference that also have an estimate",
            lambda p: np.isfinite(p.estimate).astype(np.float64),
        ),
        needs_estimate=False,
    ),
)
STATISTICS = {statistic.name: statistic for statistic in _ALL}
