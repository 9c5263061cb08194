"""Brings generators' outputs to rest. Cutting a displacement command would be a shock."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Mapping
from typing import Protocol, TypeVar

from instruments.base.errors import DeviceError, SafetyStopError

RAMP_STEPS = 240
RAMP_S = 1.2
_EASED = 0.1  # of the ramp, at either end


class Fadeable(Protocol):
    """What a ramp needs of a generator."""

    def fade(self, channels: Collection[int], share: float) -> None: ...

    def switch_off(self, channel: int) -> None: ...


_Generator = TypeVar("_Generator", bound=Fadeable)


def _share(progress: float) -> float:
    """A straight line, which has the smallest steps, with rounded corners."""
    if progress > 0.5:
        return 1 - _share(1 - progress)
    fallen = progress**2 / (2 * _EASED) if progress < _EASED else progress - _EASED / 2
    return 1 - fallen / (1 - _EASED)


def ramp_down(
    outputs: Mapping[_Generator, Collection[int]],
    sleep: Callable[[float], None] = time.sleep,
    duration_s: float = RAMP_S,
) -> None:
    """Fade outputs to zero together, then switch them off.

    The steps are counted, not timed, so a busy host makes the ramp longer and never coarser. A
    generator that misses a step is left alone, as catching up would be a jump.

    Args:
        outputs: The channels of each generator.
        sleep: Waits between steps.
        duration_s: The shortest time that the ramp takes.

    Raises:
        SafetyStopError: A generator failed, so an output may still be live.
    """
    errors: dict[_Generator, DeviceError] = {}
    for step in range(1, RAMP_STEPS + 1):
        share = _share(step / RAMP_STEPS)
        for generator in [each for each in outputs if each not in errors]:
            try:
                generator.fade(outputs[generator], share)
            except DeviceError as error:
                errors[generator] = error
        sleep(duration_s / RAMP_STEPS)
    for generator in [each for each in outputs if each not in errors]:
        for channel in outputs[generator]:
            try:
                generator.switch_off(channel)
            except DeviceError as error:
                errors[generator] = error
    if errors:
        raise SafetyStopError(
            "an output may still be live: use the emergency stop. "
            + "; ".join(map(str, errors.values()))
        )
