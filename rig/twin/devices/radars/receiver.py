"""What all emulated radars share: their view of the world, their noise and their own faults."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsp.signals import ComplexArray, FloatArray
from rig.twin.emulator import Context
from rig.twin.physics.echoes import Echoes

_CHANNEL_MISMATCH = 0.03  # in gain and in radians, after calibration
_NOISE_POOL = 2**19

_Frame = TypeVar("_Frame")


def seen_echoes(context: Context, times_s: FloatArray) -> Echoes:
    """To a radar that reads high, the occupants live faster than they do."""
    fault = context.fault("reads_high")
    return context.world.echoes(times_s, context.name, 1 + fault.share if fault else 1.0)


def channel_gains(context: Context, channels: int) -> ComplexArray:
    errors = context.rng.standard_normal(2 * channels, np.float32).view(np.complex64)
    return np.asarray(1 + _CHANNEL_MISMATCH * errors, np.complex64)


def first_counter(context: Context, frame_rate_hz: float, usual: int) -> int:
    """Where a 32-bit frame count starts: seven seconds short of its wrap, under that fault."""
    return 2**32 - round(7 * frame_rate_hz) if context.fault("counter_wrap") else usual


def tones(radians: NDArray[np.floating]) -> ComplexArray:
    """exp(j radians), for angles small enough to keep their precision in 32 bits."""
    radians = radians.astype(np.float32, copy=False)
    result = np.empty(radians.shape, np.complex64)
    np.cos(radians, out=result.real)
    np.sin(radians, out=result.imag)
    return result


class Noise:
    """Unit Gaussian noise, cut from a pool at random places: drawing it anew costs far more."""

    def __init__(self, rng: np.random.Generator, frame_values: int) -> None:
        self._rng = rng
        pool = rng.standard_normal(_NOISE_POOL + 2 * frame_values, np.float32)
        self._cuts = np.lib.stride_tricks.sliding_window_view(pool, frame_values)

    def frames(self, count: int) -> NDArray[np.float32]:
        return np.asarray(self._cuts[self._rng.integers(len(self._cuts), size=count)])


class FrameSource(Generic[_Frame]):
    """Renders a radar's frames. Under the `frozen` fault it repeats the last one."""

    def __init__(self, context: Context, render: Callable[[FloatArray], list[_Frame]]) -> None:
        self._context, self._render = context, render
        self._last: list[_Frame] = []

    def __call__(self, times_s: FloatArray) -> list[_Frame]:
        if self._context.fault("frozen"):
            self._last = self._last or self._render(times_s[:1])
            return self._last * len(times_s)
        frames = self._render(times_s)
        self._last = frames[-1:]
        return frames
