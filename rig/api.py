"""The Python interface. With the modules that `docs/python.md` lists, it is all that is public."""

from collections.abc import Sequence
from pathlib import Path

from dsp.signals import SEAT_CLASSES, RadarSignal, Readings, Recording, Stream, StreamKind, Waveform
from instruments.base.clock import Clock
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
from instruments.base.protocols import Chunk, Decoded, Device, Identity, RawCapture, Source
from instruments.transports.serial import SerialLink
from rig.bench.entry import DeviceEntry, Role
from rig.bench.generator import GeneratorEntry
from rig.bench.model import Bench, load_bench
from rig.bench.reporting import ReportingEntry
from rig.capture.files import open_capture, open_recording
from rig.capture.store import Capture
from rig.plugin.launch import launch
from rig.plugin.python_scenarios import ScenarioResult
from rig.results.record import Measurement, RunRecord, ScenarioRecord
from rig.results.storage import read_run
from rig.run.spec import RunOptions, read_run_spec

__all__ = [
    "SEAT_CLASSES",
    "Bench",
    "Capture",
    "Chunk",
    "Clock",
    "Decoded",
    "Device",
    "DeviceEntry",
    "DeviceError",
    "DeviceUnderTestError",
    "Generator",
    "GeneratorEntry",
    "Identity",
    "InputError",
    "Interlock",
    "Level",
    "LevelStep",
    "Measurement",
    "OutputSetup",
    "RadarSignal",
    "RawCapture",
    "Readings",
    "Recording",
    "ReportingEntry",
    "Role",
    "RunRecord",
    "ScenarioRecord",
    "ScenarioResult",
    "SerialLink",
    "Source",
    "Stream",
    "StreamKind",
    "Supply",
    "Table",
    "Waveform",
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
    serial: str = "",
    operator: str = "",
) -> tuple[RunRecord, Path]:
    """Run a plan as `rig run` does, unattended and silent.

    Args:
        plan: A plan file, or a shipped name such as `smoke`.
        benches: Bench files or shipped names; the twin when empty.
        results: Where the run's folder is made.
        keyword: Only scenarios that match this `-k` expression.
        seed: Replaces the plan's seed.
        resume: Go on with the plan's last run, if it is unfinished.
        serial: The serial number of the unit under test, for the record.
        operator: Who runs the test, for the record.

    Returns:
        The run's record and its folder. A `fail` is a verdict in the record, not an exception.

    Raises:
        InputError: The plan or a bench is wrong, and nothing ran.
        DeviceError: The run broke off.
    """
    if isinstance(benches, str | Path):
        benches = [benches]
    options = RunOptions(
        tuple(map(str, benches)), Path(results), seed, resume, serial=serial, operator=operator
    )
    return launch(read_run_spec([plan], options), keyword)
