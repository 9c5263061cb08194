"""The base of the bench entries of waveform generators."""

from typing import ClassVar

from pydantic import Field

from rig.bench.entry import DeviceEntry, Role


class GeneratorEntry(DeviceEntry):
    """A waveform generator, whose `open` returns a `Generator`."""

    role: ClassVar[Role] = "generator"
    sets_high_and_low: ClassVar[bool] = False
    """Whether one change can move the high or the low level alone, which shortens a stop."""
    driver_modules: ClassVar[tuple[str, ...]] = ()
    """What `open` imports, so that the watchdog can do so before it is needed."""

    memory_points: int = Field(default=1_000_000, ge=10_000, le=64_000_000)
    """Per channel. A million points last 83 minutes."""
