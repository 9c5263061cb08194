"""Time multiplexing: radars in one band take turns, each in its own slot of the frame period."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dsp.signals import FloatArray
from instruments.base.clock import Clock

_log = logging.getLogger(__name__)

_Started = TypeVar("_Started")

_START_TRIES = 8
_SLOT_TOLERANCE_S = 5e-4
_SLOT_TRIES = 20


@dataclass(frozen=True)
class Turns:
    """Two radars with one frame period, the second starting `delay_s` after the first."""

    period_s: float
    first_active_s: float
    second_active_s: float

    @property
    def shortest_delay_s(self) -> float:
        return self.first_active_s

    @property
    def safest_delay_s(self) -> float:
        """It leaves the same silence before the second radar's chirps as after them."""
        return (self.period_s + self.first_active_s - self.second_active_s) / 2

    def gap_s(self, delay_s: float) -> float:
        """The shorter of the two silences; below 0 the frames overlap."""
        delay_s %= self.period_s
        return min(delay_s - self.first_active_s, self.period_s - delay_s - self.second_active_s)

    def apart_for_s(self, delay_s: float, drift_ppm: float, jitter_s: float = 0.0) -> float:
        """How long the frames cannot meet, if the clocks differ by up to `drift_ppm` either way."""
        spare_s = self.gap_s(delay_s) - jitter_s
        if spare_s < 0:
            return 0.0
        return spare_s / (drift_ppm * 1e-6) if drift_ppm else math.inf


def gaps_s(
    starts_s: FloatArray, active_s: float, others_s: FloatArray, other_active_s: float
) -> FloatArray:
    """The silence between each frame of one radar and the nearest of another; < 0 is overlap."""
    after = np.searchsorted(others_s, starts_s)
    padded_s = np.concatenate([[-np.inf], others_s, [np.inf]])
    since_s = starts_s - padded_s[after] - other_active_s
    return np.asarray(np.minimum(since_s, padded_s[after + 1] - starts_s - active_s))


class Slot:
    """When a radar is started. This one is for a radar that takes no turns: at once."""

    def wait(self) -> None:
        """Return when the command that starts the chirps is due."""

    def keep(self, start: Callable[[], _Started], stop: Callable[[], None]) -> _Started:
        """Call `start`, which calls `wait` just before its last command, and return its result."""
        return start()


class TimedSlot(Slot):
    """A slot that begins `slot_s` into each frame period of the bench's clock.

    A busy host may send the start late. One that is confirmed more than `jitter_s` after the
    slot's beginning is therefore stopped and made again.
    """

    def __init__(self, clock: Clock, period_s: float, slot_s: float, jitter_s: float) -> None:
        self._clock, self._period_s = clock, period_s
        self._slot_s, self._jitter_s = slot_s, jitter_s
        self._due_s = 0.0

    def wait(self) -> None:
        """A sleep may last too long, so the last stretch is covered in ever shorter ones."""
        clock = self._clock
        for _ in range(_SLOT_TRIES):
            now_s = clock.now_s()
            self._due_s = now_s + (self._slot_s - now_s) % self._period_s
            while (left_s := self._due_s - clock.now_s()) > _SLOT_TOLERANCE_S:
                clock.sleep(left_s / 2)
            if left_s > -_SLOT_TOLERANCE_S:
                return

    def keep(self, start: Callable[[], _Started], stop: Callable[[], None]) -> _Started:
        started = start()
        for _ in range(_START_TRIES - 1):
            if (late_s := self._clock.now_s() - self._due_s) <= self._jitter_s:
                break
            _log.info("the start was confirmed %.1f ms after its slot; trying again", 1e3 * late_s)
            stop()
            started = start()
        return started


AT_ONCE = Slot()
