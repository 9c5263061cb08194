"""`rig tune`."""

from __future__ import annotations

import contextlib
import json
import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from instruments.base.errors import DeviceError, InputError
from rig.cli.bench import profile_options as options
from rig.cli.recordings.file_options import AsJson, Rate, Settings
from rig.model import updated

if TYPE_CHECKING:
    from rig.bench.model import Bench
    from rig.table.shaker import ShakerTable
    from rig.table.stimulus import Stimulus
    from rig.table.tuning import TuningTrial


def tune(
    what: options.What = None,
    bench: options.BenchFile = None,
    scenario: options.ScenarioId = None,
    road_class: options.RoadClass = None,
    speed_kmh: options.SpeedKmh = None,
    duration_s: options.DurationS = None,
    rate: Rate = None,
    settings: Settings = None,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Identify the table again, and drop its old drives.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """With nobody seated, find and store the drives that make the table follow its profiles."""
    from rig.table.stimulus import check_stimulus

    request = options.ProfileRequest(
        what, bench, scenario, road_class, speed_kmh, duration_s, rate, settings
    )
    chosen, drafts = request.stimuli()
    stimuli = [replace(draft, riders=()) for draft in drafts]
    for stimulus in stimuli:
        try:
            check_stimulus(stimulus, chosen)
        except InputError as error:
            raise InputError(f"{stimulus.name}: {error}") from None
    missed = False
    with _table_of(chosen) as table:
        for stimulus in stimuli:
            for warning in stimulus.warnings:
                typer.echo(f"warning: {warning}", err=True)
            typer.echo(f"tuning {stimulus.name} ({stimulus.duration_s:g} s a run)", err=True)
            result = _result(stimulus, table.tune(stimulus, afresh), chosen, table.emulated)
            typer.echo(json.dumps(result) if as_json else _as_text(result))
            missed = missed or not result["within_tolerance"]
    if missed:
        raise typer.Exit(3)


@contextlib.contextmanager
def _table_of(bench: Bench) -> Iterator[ShakerTable]:
    from rig.interrupts import Interrupts, StopRequested
    from rig.station.station import Station
    from rig.table.shaker import ShakerTable

    interrupts = Interrupts()

    def ask(question: str) -> str:
        typer.echo(question, err=True, nl=False)
        with interrupts.raising():
            return input()

    try:
        with interrupts.deferred(), contextlib.ExitStack() as stack:
            station = stack.enter_context(Station(bench, "rig tune"))
            entries = station.connect().devices.items()
            needed = {name: e for name, e in entries if e.role not in ("radar", "reference")}
            station.bench = updated(station.bench, devices=needed)
            devices = station.open_devices(stack)
            operator = ask if sys.stdin is not None and sys.stdin.isatty() else None
            table = ShakerTable(
                station.bench, devices, station.clock, operator, interrupts.requested
            )
            yield stack.enter_context(table)
    except StopRequested:
        raise DeviceError(f"{interrupts.cause or 'interrupted'}; the table is at rest") from None


def _result(
    stimulus: Stimulus, trials: list[TuningTrial], bench: Bench, emulated: bool
) -> dict[str, Any]:
    from dsp.vibration.motion import AXES
    from rig.table.store import state_folder
    from rig.table.tuning import best

    assert stimulus.vibration is not None and bench.table is not None
    runs = [
        {
            "error_pct": trial.error_pct,
            "axis_error_pct": {
                axis: None if math.isnan(value) else value
                for axis, value in zip(AXES, trial.axis_error_pct.tolist(), strict=True)
            },
            "psd_error_db": trial.psd_db,
            "kept": trial is best(trials),
        }
        for trial in trials
    ]
    passing = bench.emulate is not None and bench.table.state_folder is None
    return {
        "schema": 1,
        "profile": stimulus.name,
        "emulated": emulated,
        "payload": bench.table.payload,
        "runs": runs,
        "tolerance": stimulus.vibration.tolerance.model_dump(),
        "within_tolerance": best(trials).share_of_tolerance <= 1,
        "stored_in": None if passing else str(state_folder(bench)),
        "warnings": list(stimulus.warnings),
    }


def _as_text(result: dict[str, Any]) -> str:
    lines = []
    for number, run in enumerate(result["runs"], 1):
        axes = [f"{a} {pct:.1f}" for a, pct in run["axis_error_pct"].items() if pct is not None]
        lines.append(
            f"  run {number}: rms error {run['error_pct']:.1f} % ({', '.join(axes)}), spectrum "
            f"within ±{run['psd_error_db']:.2f} dB" + (", kept" if run["kept"] else "")
        )
    tolerance = result["tolerance"]
    lines.append(
        f"  {'within' if result['within_tolerance'] else 'OUTSIDE'} the tolerance of "
        f"{tolerance['error_pct']:g} % and ±{tolerance['psd_db']:g} dB"
        + (", on an emulated table" if result["emulated"] else "")
    )
    kept = f"stored in {result['stored_in']}, for the payload `{result['payload']}`"
    lines.append(
        f"  {kept if result['stored_in'] else 'not stored: a twin tunes itself in each run'}"
    )
    return "\n".join(lines)


COMMANDS = {"tune": tune}
