"""Brings generators' outputs to rest. Cutting a displacement command would be a shock."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING

from instruments.base.errors import DeviceError, SafetyStopError

if TYPE_CHECKING:
    from instruments.keysight.generator import Keysight33500B

RAMP_STEPS = 240
RAMP_S = 1.2


def ramp_down(
    outputs: Mapping[Keysight33500B, Collection[int]],
    sleep: Callable[[float], None] = time.sleep,
    duration_s: float = RAMP_S,
) -> None:
    """Fade outputs to nothing together, then switch them off.

    The steps are counted, not timed, so a busy host makes the ramp longer and never coarser. A
    generator that misses a step is left alone, as catching up would be a jump.
    """
    errors: dict[Keysight33500B, DeviceError] = {}
    for step in range(1, RAMP_STEPS + 1):
        share = (1 + math.cos(math.pi * step / RAMP_STEPS)) / 2
        for generator in [each for each in outputs if each not in errors]:
            try:
                generator.fade(outputs[generator], share)
            except DeviceError as error:
                errors[generator] = error
        sleep(duration_s / RAMP_STEPS)
    for generator in [each for each in outputs if each not in errors]:
        try:
            for channel in outputs[generator]:
                generator.switch_off(channel)
        except DeviceError as error:
            errors[generator] = error
    if errors:
        raise SafetyStopError(
            "an output may still be live: use the emergency stop. "
            + "; ".join(map(str, errors.values()))
        )
