"""Breathing, as a list of turning points with eased strokes between them."""

from __future__ import annotations

import math

import numpy as np

from dsp.signals import FloatArray, Span
from rig.life.curves import smoothstep
from rig.life.realism import REALISM
from rig.life.species import species_of
from rig.plan.cabin import Occupant

_IN, _OUT, _SPEECH, _HELD = range(4)
_SIGH_EVERY_S = 400.0
_DEPTH_SD = 0.12  # of the logarithm, from breath to breath
# Seconds of breathing, then of pause, between which each cycle of a pattern is drawn.
_CYCLES_S = {
    "apnoea": ((35.0, 60.0), (12.0, 28.0)),
    "biot": ((10.0, 22.0), (10.5, 22.0)),
    "cheyne_stokes": ((30.0, 50.0), (11.0, 22.0)),
}


def recovering(
    rest_bpm: float, start_bpm: float, time_constant_s: float, at_s: FloatArray
) -> FloatArray:
    return rest_bpm + (start_bpm - rest_bpm) * np.exp(-np.maximum(at_s, 0) / time_constant_s)


class Breathing:
    """The lungs' filling over `span`: about 0 when empty and 1 after an ordinary breath in."""

    def __init__(
        self,
        occupant: Occupant,
        holds: list[Span],
        speech: list[Span],
        span: Span,
        body: np.random.Generator,
        rng: np.random.Generator,
    ) -> None:
        self._occupant, self._speech, self._rng = occupant, speech, rng
        self._species = species_of(occupant)
        self._inhaling_share = body.uniform(0.36, 0.46)
        self._recoil = body.uniform(2.0, 4.5)  # the higher, the longer the rest after breathing out
        self._length_sd, self._depth_sd = self._species.irregularity, _DEPTH_SD
        if realism := REALISM.get(occupant.realism):
            self._length_sd += realism.breath_length_sd
            self._depth_sd += realism.breath_depth_sd
            self._inhaling_share /= realism.breath_haste
            self._recoil *= realism.breath_haste**2
        self._pace = 0.0
        self._turns = [(span.start_s - rng.uniform(0, 4), 0.0, _OUT)]  # time, level, stroke to it
        pauses = self._pauses(span)
        self.holds = _merged(holds + pauses)
        for hold in self.holds:
            self._breathe_until(hold.start_s, may_end_full=hold not in pauses)
            self._turns.append((hold.end_s, self._turns[-1][1] * 0.96, _HELD))
        self._breathe_until(max(span.end_s, self._turns[-1][0]) + 60, may_end_full=False)
        self._times_s, self._levels, self._strokes = np.array(self._turns).T
        self.breaths_s: FloatArray = self._times_s[self._strokes == _IN]

    def __call__(self, times_s: FloatArray) -> FloatArray:
        end = np.clip(np.searchsorted(self._times_s, times_s), 1, len(self._times_s) - 1)
        start_s, stroke = self._times_s[end - 1], self._strokes[end]
        u = np.clip((times_s - start_s) / (self._times_s[end] - start_s), 0, 1)
        # Breathing out is passive: quick at first, then slower and slower.
        passive = np.expm1(-0.5 * self._recoil * u) / math.expm1(-0.5 * self._recoil)
        eased = smoothstep(np.where(stroke == _OUT, passive, u))
        eased = np.where(stroke == _SPEECH, 0.5 * (eased + u), eased)
        return np.asarray(
            self._levels[end - 1] + eased * (self._levels[end] - self._levels[end - 1])
        )

    def _pauses(self, span: Span) -> list[Span]:
        if self._occupant.breathing_pattern not in _CYCLES_S:
            return []
        breathing_s, pause_s = _CYCLES_S[self._occupant.breathing_pattern]
        pauses, at_s = [], -self._rng.uniform(0, 0.4 * breathing_s[0])
        if self._occupant.breathing_pattern == "cheyne_stokes":
            pauses.append(Span(at_s - pause_s[0], at_s))  # so that the first cycle waxes too
        while at_s < span.end_s:
            start_s = at_s + self._rng.uniform(*breathing_s)
            at_s = start_s + self._rng.uniform(*pause_s)
            pauses.append(Span(start_s, at_s))
        return pauses

    def _breathe_until(self, end_s: float, may_end_full: bool) -> None:
        start_s, _, _ = self._turns[-1]
        was_full = len(self._turns) > 1 and self._turns[-2][2] == _IN
        turns = [self._turns[-1]]
        if was_full:
            turns.append((start_s + 30 / self._occupant.breathing_rate_bpm, 0.0, _OUT))
        while turns[-1][0] < end_s:
            at_s = turns[-1][0]
            turns += self._one_breath(at_s, (at_s - start_s) / (end_s - start_s))
        # Stop at the nearest turning point, and stretch the last strokes to land on time.
        allowed = [i for i in range(1, len(turns)) if may_end_full or turns[i][2] != _IN]
        last = min(allowed, key=lambda index: abs(turns[index][0] - end_s))
        anchor_s = turns[max(0, last - 6)][0]
        stretch = (end_s - anchor_s) / (turns[last][0] - anchor_s)
        for at_s, level, stroke in turns[1 : last + 1]:
            landed_s = at_s if at_s <= anchor_s else anchor_s + (at_s - anchor_s) * stretch
            self._turns.append((landed_s, level, stroke))

    def _one_breath(self, at_s: float, progress: float) -> list[tuple[float, float, int]]:
        rng, occupant, recovery = self._rng, self._occupant, self._occupant.recovery
        rate_bpm = occupant.breathing_rate_bpm
        depth = min(2.2, math.sqrt(self._species.usual_breathing_bpm / rate_bpm))
        if recovery:
            now = np.array(at_s)
            raised_bpm = float(
                recovering(rate_bpm, recovery.breathing_rate_bpm, recovery.time_constant_s, now)
            )
            rate_bpm, depth = raised_bpm, depth * math.sqrt(raised_bpm / rate_bpm)
        depth *= math.exp(self._depth_sd * rng.standard_normal())
        if occupant.breathing_pattern == "cheyne_stokes":
            swell = math.sin(math.pi * min(1.0, progress + 0.04))
            rate_bpm, depth = rate_bpm * (0.9 + 0.35 * swell), depth * (0.25 + 1.5 * swell**1.5)
        elif occupant.breathing_pattern == "biot":
            rate_bpm, depth = rate_bpm * 1.2, depth * 0.8
        elif rng.random() < 60 / rate_bpm / _SIGH_EVERY_S:
            rate_bpm, depth = rate_bpm / 1.2, depth * 1.8
        if any(span.start_s - 1 <= at_s < span.end_s - 1 for span in self._speech):
            full_s = at_s + rng.uniform(0.45, 0.8)
            empty = (full_s + rng.uniform(2.0, 6.0), rng.uniform(-0.35, 0.1), _SPEECH)
            return [(full_s, depth * rng.uniform(0.9, 1.4), _IN), empty]
        self._pace = 0.5 * self._pace + 0.866 * rng.standard_normal()
        period_s = 60 / rate_bpm * math.exp(self._length_sd * self._pace)
        full_s = at_s + period_s * (self._inhaling_share + 0.015 * rng.standard_normal())
        return [(full_s, depth, _IN), (at_s + period_s, 0.04 * depth * rng.standard_normal(), _OUT)]


def _merged(spans: list[Span]) -> list[Span]:
    """In order, with those joined that leave no time for a breath between them."""
    merged: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if merged and span.start_s < merged[-1].end_s + 1.0:
            merged[-1] = Span(merged[-1].start_s, max(merged[-1].end_s, span.end_s))
        else:
            merged.append(span)
    return merged
