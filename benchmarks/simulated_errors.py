"""Rate errors with a known distribution, to check intervals and decision rules against."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from dsp.agreement import STATISTICS, Pairs

WINDOW_S = 10


@dataclass(frozen=True)
class Device:
    """Errors arise each second and a window averages them, so overlapping windows share them."""

    duration_s: int = 120
    step_s: int = 5
    subjects: int = 1
    bias_bpm: float = 0.5
    noise_bpm: float = 2.0
    wander_bpm: float = 0.0  # with a time constant of 15 s
    between_bpm: float = 0.0
    gross_share: float = 0.0  # of windows that are 5 to 15 bpm off
    reference_bpm: float = 0.0  # 95 % bound on the reference's offset
    dropout_s: float = 0.0  # the mean length of a dropout; 0 for windows withheld one by one

    def record(self, random: np.random.Generator) -> Pairs:
        pairs = Pairs.pooled([(who, self._person(random)) for who in range(self.subjects)])
        offset_bpm = random.normal(0, self.reference_bpm / 1.96)
        return replace(pairs, reference=pairs.reference + offset_bpm)

    @cached_property
    def truth(self) -> dict[str, float]:
        """Each statistic over so many people and windows that its scatter is negligible."""
        many = replace(self, subjects=8000, duration_s=200, step_s=WINDOW_S, reference_bpm=0)
        pairs = many.record(np.random.default_rng(0))
        return {name: statistic.value(pairs) for name, statistic in STATISTICS.items()}

    def _person(self, random: np.random.Generator) -> Pairs:
        start_s = np.arange(0, self.duration_s - WINDOW_S + 1, self.step_s)

        def windowed() -> np.ndarray:
            sums = np.r_[0, np.cumsum(random.normal(size=self.duration_s))]
            return (sums[start_s + WINDOW_S] - sums[start_s]) / np.sqrt(WINDOW_S)

        keep = np.exp(-self.step_s / 15)
        shocks = random.normal(size=len(start_s))
        shocks[1:] *= np.sqrt(1 - keep**2)
        error = random.normal(self.bias_bpm, self.between_bpm) + self.noise_bpm * windowed()
        error += self.wander_bpm * lfilter([1], [1, -keep], shocks)
        gross = random.random(len(start_s)) < self.gross_share
        error += gross * random.choice([-1, 1], len(error)) * random.uniform(5, 15, len(error))
        reference = np.full(len(start_s), 72.0)
        estimate = np.where(windowed() > 1.04, np.nan, reference + error)  # 15 % are withheld
        if self.dropout_s:
            estimate = np.where(self._silent(random, start_s + WINDOW_S), np.nan, reference + error)
        return Pairs(start_s * 1.0, start_s + 1.0 * WINDOW_S, estimate, reference)

    def _silent(self, random: np.random.Generator, times_s: np.ndarray) -> np.ndarray:
        """Silent for 15 % of the time, in spells of exponentially distributed length."""
        starts_silent = random.random() < 0.15
        means_s = [self.dropout_s * 0.85 / 0.15, self.dropout_s]
        spells_s = random.exponential(np.tile(np.roll(means_s, int(starts_silent)), 50))
        return (np.searchsorted(np.cumsum(spells_s), times_s) + starts_silent) % 2 == 1


def coverage_pct(device: Device, names: list[str], runs: int) -> dict[str, float]:
    """How often each statistic's interval holds its true value."""
    truth, random = device.truth, np.random.default_rng(1)
    covered = dict.fromkeys(names, 0)
    for _ in range(runs):
        pairs = device.record(random)
        for name in names:
            low, high = STATISTICS[name].interval(pairs, device.reference_bpm) or (np.nan, np.nan)
            covered[name] += low <= truth[name] <= high
    return {name: 100 * count / runs for name, count in covered.items()}
