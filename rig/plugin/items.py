"""Plans and scenarios as pytest's nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pytest

from rig.results.record import ScenarioRecord
from rig.run.job import Job

RECORD = "vitalrig_record"  # the attribute of a test report that carries a record, as JSON

Perform = Callable[[Job], ScenarioRecord]


def outcome_text(record: ScenarioRecord) -> str:
    return f"{record.verdict}: " + "\n".join(record.reasons)


class PlanFile(pytest.Collector):
    """Not a `File`, so that no other plugin takes a plan for a module of its own."""

    def __init__(self, *, jobs: Iterable[Job], perform: Perform, **node: Any) -> None:
        super().__init__(**node)
        self._jobs, self._perform = jobs, perform

    def collect(self) -> Iterator[ScenarioItem]:
        for job in self._jobs:
            name = job.scenario.id
            yield ScenarioItem.from_parent(self, name=name, job=job, perform=self._perform)


class ScenarioItem(pytest.Item):
    """Passes only with the verdict `pass`. It is never skipped, as a skip polls like success."""

    def __init__(self, *, job: Job, perform: Perform, **node: Any) -> None:
        super().__init__(**node)
        self.job, self._perform = job, perform
        self.extra_keyword_matches.update(job.record.requirements)
        self.user_properties += [("requirement", name) for name in job.record.requirements]

    def runtest(self) -> None:
        record = self._perform(self.job)
        if record.verdict != "pass":
            pytest.fail(outcome_text(record), pytrace=False)

    def reportinfo(self) -> tuple[Any, int | None, str]:
        line = self.job.origin.rpartition(":")[2]
        return self.path, int(line) - 1 if line.isdigit() else 0, self.name
