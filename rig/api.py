"""The Python interface. With the modules that `docs/python.md` lists, it is all that is public."""

from collections.abc import Sequence
from pathlib import Path

from instruments.base.controls import (
    Generator,
    Interlock,
    Level,
    LevelStep,
    OutputSetup,
    Supply,
    Table,
)
from instruments.base.errors import DeviceError, DeviceUnderTestError, InputError
from rig.bench.entry import DeviceEntry
from rig.bench.generator import GeneratorEntry
from rig.bench.model import Bench, load_bench
from rig.capture.files import open_capture, open_recording
from rig.capture.store import Capture
from rig.plugin.launch import launch
from rig.plugin.python_scenarios import ScenarioResult
from rig.results.record import Measurement, RunRecord, ScenarioRecord
from rig.results.storage import read_run
from rig.run.spec import RunOptions, read_run_spec

__all__ = [
    "Bench",
    "Capture",
    "DeviceEntry",
    "DeviceError",
    "DeviceUnderTestError",
    "Generator",
    "GeneratorEntry",
    "InputError",
    "Interlock",
    "Level",
    "LevelStep",
    "Measurement",
    "OutputSetup",
    "RunRecord",
    "ScenarioRecord",
    "ScenarioResult",
    "Supply",
    "Table",
    "load_bench",
    "open_capture",
    "open_recording",
    "read_run",
    "run_plan",
]


def run_plan(
    plan: str | Path,
    *,
    benches: Sequence[str | Path] = (),
    results: str | Path = "results",
    keyword: str = "",
    seed: int | None = None,
    resume: bool = False,
) -> tuple[RunRecord, Path]:
    """Run a plan as `rig run` does, unattended and silent.

    Args:
        plan: A plan file, or a shipped name such as `smoke`.
        benches: Bench files or shipped names; the twin when empty.
        results: Where the run's folder is made.
        keyword: Only scenarios that match this `-k` expression.
        seed: Replaces the plan's seed.
        resume: Go on with the plan's last run, if it is unfinished.

    Returns:
        The run's record and its folder. A `fail` is a verdict in the record, not an exception.

    Raises:
        InputError: The plan or a bench is wrong, and nothing ran.
        DeviceError: The run broke off.
    """
    if isinstance(benches, str | Path):
        benches = [benches]
    options = RunOptions(tuple(map(str, benches)), Path(results), seed, resume)
    return launch(read_run_spec([plan], options), keyword)
