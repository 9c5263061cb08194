"""What the bench entries of radars that send only decisions have in common."""

from __future__ import annotations

from pathlib import Path
from typing import ClassVar

from pydantic import Field

from rig.bench.entry import DeviceEntry, Role


class ReportingEntry(DeviceEntry):
    """A radar that gives no samples, only streams of the `reported_*` kinds.

    Its driver counts each report in `Chunk.samples`. Other bytes are no sign of life.
    """

    role: ClassVar[Role] = "radar"

    cycle_s: float | None = Field(default=None, gt=0, le=3600)
    """How often it is stated to report. Silence is judged against this."""

    @property
    def stated_cycle_s(self) -> float | None:
        """The time between its most frequent reports, if that is known."""
        return self.cycle_s

    def files_to_keep(self) -> dict[str, Path]:
        """Name the files that decoding needs, by the suffix of their copy beside the raw data."""
        return {}
