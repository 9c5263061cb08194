"""Progress and stream health during a run. Off a terminal it prints a line per scenario."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rig.bench.model import Bench
from rig.plan.scenario import Scenario
from rig.report import wording
from rig.results.record import RunRecord, ScenarioRecord
from rig.station.progress import Moment, Progress
from rig.terminal.cues import cues
from rig.terminal.rates import LiveRates
from rig.terminal.summary import plain, verdict_text

_QUIET_S = 1.0


class LiveView(Progress):
    """Shows a run's progress.

    Only rich's own thread draws, so a blocked terminal cannot delay the table's monitoring.
    """

    def __init__(self, console: Console) -> None:
        self._console = console
        self._live: Live | None = None
        self._scenario: Scenario | None = None
        self._stage = ""
        self._moment: Moment | None = None
        self._rates: LiveRates | None = None
        self._show_cues = False
        self._done = self._total = 0

    @property
    def attended(self) -> bool:
        return self._console.is_terminal and sys.stdin is not None and sys.stdin.isatty()

    def start(self, record: RunRecord, scenarios: int) -> None:
        self._total, self._done = scenarios, 0
        where = " on the twin: emulated, not hardware" if record.emulated else ""
        earlier = len(record.scenarios) - scenarios
        resumed = f", besides {earlier} done earlier" if earlier else ""
        count = wording.counted(scenarios, "scenario")
        self._print(plain(f"{record.run_id}: {count}{resumed}{where}", "bold"))

    def begin(self, scenario: Scenario) -> None:
        self._scenario, self._stage, self._moment = scenario, "", None
        self._show()

    def on_bench(self, bench: Bench, radar: str) -> None:
        self._show_cues = bench.phantom is None and not bench.emulated
        shaken = self._scenario is not None and self._scenario.vibration is not None
        imu = next(iter(bench.with_role("imu")), None) if shaken else None
        self._rates = LiveRates(radar, imu) if radar else None

    def stage(self, doing: str) -> None:
        self._stage, self._moment = doing, None

    def recording(self, moment: Moment) -> None:
        self._stage, self._moment = "recording", moment

    def end(self, record: ScenarioRecord) -> None:
        self.clear()
        self._done += 1
        count = plain(f"[{self._done}/{self._total}] ", "dim")
        self._print(Text.assemble(count, verdict_text(record.verdict), " ", plain(record.id)))

    def ask(self, question: str) -> str:
        self.clear()
        try:
            return self._console.input(plain(question, "bold yellow"))
        finally:
            self._show()

    def alarm(self, text: str) -> None:
        """On the console, as a run captures standard error and draws over plain prints."""
        with contextlib.suppress(OSError):
            self._console.bell()
        self._print(plain(text, "bold white on red"))

    def clear(self) -> None:
        live, self._live = self._live, None
        if live is not None:
            with contextlib.suppress(OSError):
                live.stop()

    def _print(self, text: Text) -> None:
        with contextlib.suppress(OSError):  # the terminal is gone after a hang-up
            self._console.print(text, soft_wrap=True)

    def _show(self) -> None:
        if self._console.is_terminal and self._live is None:
            self._live = Live(
                console=self._console,
                get_renderable=lambda: Group(*self._lines()),
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()

    def _lines(self) -> Iterator[RenderableType]:
        scenario, moment = self._scenario, self._moment
        if scenario is None:
            return
        yield Text.assemble(plain(scenario.id, "bold"), "  ", plain(self._stage, "dim"))
        if moment is None:
            return
        time_s = min(max(moment.time_s, 0.0), scenario.duration_s)
        clock = Table.grid(padding=(0, 2))
        bar = ProgressBar(scenario.duration_s, time_s, width=40)
        clock.add_row(bar, f"{time_s:.0f} of {scenario.duration_s:g} s")
        yield clock
        yield _streams(moment)
        if self._rates is not None:
            yield plain(self._rates.text(moment))
        if self._show_cues:
            yield from (plain(line, "bold cyan") for line in cues(scenario, moment.time_s))


def _streams(moment: Moment) -> Table:
    table = Table(box=None, header_style="dim")
    table.add_column("stream")
    for heading in ("samples/s", "kB/s", "lost"):
        table.add_column(heading, justify="right")
    table.add_column("state")
    for name, health in moment.health.items():
        elapsed_s = max(moment.now_s - health.started_s, 1e-3)
        quiet_s = moment.now_s - health.last_data_s
        state = Text("losing data", "yellow") if health.lost else Text("good", "green")
        state = Text(f"silent for {quiet_s:.0f} s", "red") if quiet_s > _QUIET_S else state
        rates = (f"{health.samples / elapsed_s:.0f}", f"{health.bytes / elapsed_s / 1000:.1f}")
        table.add_row(plain(name), *rates, str(health.lost), state)
    return table
