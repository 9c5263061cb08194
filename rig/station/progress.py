"""What a scenario tells whoever is watching, and how it reaches an operator."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rig.table.safety.background import print_alarm

if TYPE_CHECKING:
    from rig.bench.model import Bench
    from rig.capture.manifest import Manifest
    from rig.capture.recorder import Health
    from rig.plan.scenario import Scenario
    from rig.results.record import RunRecord, ScenarioRecord


@dataclass(frozen=True)
class Moment:
    """A capture as it stands."""

    time_s: float  # scenario time; negative during the lead-in
    now_s: float  # on the bench's clock
    health: Mapping[str, Health]
    folder: Path
    manifest: Manifest


class Progress:
    """Shows nothing, and has no operator. The table is not watched while a method runs."""

    @property
    def attended(self) -> bool:
        return False

    def start(self, record: RunRecord, scenarios: int) -> None:
        """The run is on disk, with this many scenarios to do."""

    def begin(self, scenario: Scenario) -> None:
        """A scenario starts."""

    def on_bench(self, bench: Bench, radar: str) -> None:
        """An attempt at it starts, with this radar under test."""

    def stage(self, doing: str) -> None:
        """It has moved on to something else."""

    def recording(self, moment: Moment) -> None:
        """Called ten times in each second of a capture. Must not block."""

    def end(self, record: ScenarioRecord) -> None:
        """It has its verdict."""

    def alarm(self, text: str) -> None:
        """The operator must act at once. Called in a thread of its own, so it may block."""
        print_alarm(text)

    def ask(self, question: str) -> str:
        raise EOFError
