"""The Python interface. With the modules that `docs/python.md` lists, it is all that is public."""

from collections.abc import Sequence
from pathlib import Path

from instruments.base.errors import DeviceError, DeviceUnderTestError, InputError
from rig.bench.entry import DeviceEntry
from rig.bench.model import Bench, load_bench
from rig.capture.files import open_recording
from rig.capture.store import Capture, open_capture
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
    "InputError",
    "Measurement",
    "RunRecord",
    "ScenarioRecord",
    "ScenarioResult",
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
    """`rig run`, unattended and silent. Returns the run's record and its folder."""
    if isinstance(benches, str | Path):
        benches = [benches]
    options = RunOptions(tuple(map(str, benches)), Path(results), seed, resume)
    return launch(read_run_spec([plan], options), keyword)
