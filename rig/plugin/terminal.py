"""Under plain pytest: the live view while a scenario runs, and the summary at the end."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from rich.console import Console

from rig.results.record import RunRecord, ScenarioRecord
from rig.terminal.live import LiveView
from rig.terminal.summary import print_summary


class PytestTerminal(LiveView):
    def __init__(self) -> None:
        super().__init__(Console(highlight=False))
        self.outcome: tuple[RunRecord, Path] | None = None
        self.problem: str | None = None
        self._capture: Any = None

    def pytest_configure(self, config: pytest.Config) -> None:
        self._capture = config.pluginmanager.get_plugin("capturemanager")

    @contextlib.contextmanager
    def uncaptured(self) -> Iterator[None]:
        """An operator must see the cues and be able to answer."""
        if self._capture is None or not self._capture.is_globally_capturing():
            yield
            return
        self._capture.suspend(in_=True)
        try:
            yield
        finally:
            self._capture.resume()

    def start(self, record: RunRecord, scenarios: int) -> None:
        """pytest prints its own heading."""

    def end(self, record: ScenarioRecord) -> None:
        self.clear()

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.outcome is None and self.problem is None:
            return
        terminalreporter.section("vitalrig")
        if self.problem is not None:
            terminalreporter.line(f"error: {self.problem}", red=True)
        if self.outcome is not None:
            console = Console(highlight=False)
            with console.capture() as summary:
                print_summary(console, *self.outcome)
            terminalreporter.write(summary.get())
