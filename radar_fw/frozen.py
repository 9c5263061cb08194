"""Tells a radar that has hung, and sends one frame over and over, from one that sees no motion."""

from __future__ import annotations

from collections.abc import Callable

from dsp.signals import BoolArray


def frozen_fault(
    frame: Callable[[int], bytes], complete: BoolArray, frame_rate_hz: float
) -> tuple[str, ...]:
    """Noise never repeats itself, so equal samples twice in a row, a second apart, are a fault."""
    previous, repeats, since = None, 0, 0
    for index in range(0, len(complete), max(1, round(frame_rate_hz))):
        if not complete[index]:
            continue
        samples = frame(index)
        repeats, since = (repeats + 1, since) if samples == previous else (0, index)
        if repeats == 2:
            return (
                f"froze: it repeats one frame from {since / frame_rate_hz:.0f} s into its stream",
            )
        previous = samples
    return ()
