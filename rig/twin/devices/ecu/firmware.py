"""What a sealed radar decides, from its own samples of the scene and never from its truth."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from dsp.signals import ComplexArray, FloatArray
from rig.twin.devices.ecu import life, vitals
from rig.twin.devices.ecu.front_end import FRAME_RATE_HZ, receive
from rig.twin.devices.radars.receiver import seen_echoes
from rig.twin.emulator import Context

_BLOCK_S = 0.5  # it decides once a block
_BLOCK_FRAMES = round(_BLOCK_S * FRAME_RATE_HZ)
_VOTES, _MIN_VOTES = 6, 4  # life is reported when this many of the last blocks show it
_HOLD_BLOCKS = 12  # and for this long afterwards
_ACCELEROMETER_NOISE_M_S2 = 0.005


@dataclass(frozen=True)
class Decisions:
    """None is "not available"."""

    life: bool | None = None
    heart_bpm: float | None = None
    breathing_bpm: float | None = None


class Firmware:
    """Runs from the moment that it is made."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._sampler = context.sampler("radar", FRAME_RATE_HZ)
        self._waiting_s: FloatArray = np.empty(0)
        self._stuck_at: Decisions | None = None
        self._latest = Decisions()
        self.forget()

    def forget(self) -> None:
        """Start afresh. The twin swaps a scene at once, which no real cabin does."""
        blocks = round(vitals.HISTORY_S / _BLOCK_S)
        self._frames: deque[ComplexArray] = deque(maxlen=blocks)
        self._felt_m_s2: deque[FloatArray] = deque(maxlen=blocks)
        self._rates = vitals.RateTracker()
        self._latest = Decisions(self._latest.life)
        self._past: deque[tuple[float, Decisions]] = deque()
        self.begin_scan()

    def begin_scan(self) -> None:
        """Look for life anew, as when the car is locked."""
        self._scanned_blocks = self._held_blocks = 0
        self._votes: deque[bool] = deque(maxlen=_VOTES)
        if self._latest.life:
            self._latest = replace(self._latest, life=False)
        self._past = deque((at_s, replace(past, life=False)) for at_s, past in self._past)

    def advance(self, now_s: float) -> None:
        self._waiting_s = np.concatenate([self._waiting_s, self._sampler.due(now_s)[1]])
        while len(self._waiting_s) >= _BLOCK_FRAMES:
            times_s, self._waiting_s = np.split(self._waiting_s, [_BLOCK_FRAMES])
            self._sample(times_s)
            self._decide()
            self._past.append((now_s, self._latest))
        late = self._context.fault("late_reports")
        while len(self._past) > 1 and self._past[1][0] <= now_s - (late.delay_s if late else 0):
            self._past.popleft()

    @property
    def decisions(self) -> Decisions:
        """What it reports now, faults included."""
        context = self._context
        decisions = self._past[0][1] if self._past else self._latest
        self._stuck_at = (self._stuck_at or decisions) if context.fault("frozen") else None
        if context.fault("not_available"):
            return Decisions()
        if context.fault("always_alarming"):
            return replace(decisions, life=True)
        return self._stuck_at or decisions

    def _sample(self, times_s: FloatArray) -> None:
        context = self._context
        self._frames.append(receive(seen_echoes(context, times_s), context.rng))
        felt_m_s2 = context.world.acceleration(times_s, 1 / FRAME_RATE_HZ)
        self._felt_m_s2.append(context.rng.normal(felt_m_s2, _ACCELEROMETER_NOISE_M_S2))
        self._scanned_blocks += 1

    def _decide(self) -> None:
        frames = np.concatenate(self._frames)
        self._votes.append(life.life_in(frames[-self._scanned_blocks * _BLOCK_FRAMES :]))
        found = sum(self._votes) >= _MIN_VOTES
        self._held_blocks = _HOLD_BLOCKS if found else max(0, self._held_blocks - 1)
        self._latest = replace(self._latest, life=self._held_blocks > 0)
        if self._scanned_blocks % round(1 / _BLOCK_S) == 0:
            rates = self._rates.update(frames, np.concatenate(self._felt_m_s2))
            self._latest = Decisions(self._latest.life, *rates)
