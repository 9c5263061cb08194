"""`rig profile`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from instruments.base.errors import InputError
from rig.cli.bench import profile_options as options
from rig.cli.recordings.file_options import AsJson, Rate, Settings

_PLOTS = Path("results") / "profiles"


def profile(
    what: options.What = None,
    bench: options.BenchFile = None,
    scenario: options.ScenarioId = None,
    road_class: options.RoadClass = None,
    speed_kmh: options.SpeedKmh = None,
    duration_s: options.DurationS = None,
    rate: Rate = None,
    settings: Settings = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .png, .svg or .pdf. Left out: in results/profiles."),
    ] = None,
    as_json: AsJson = False,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write it for a controller: a .csv, or RPC III as .rsp."),
    ] = None,
) -> None:
    """Plot a vibration, and check its stroke, velocity, acceleration and dose against limits."""
    from rig.run.job import file_name
    from rig.table.preview.export import export_profile
    from rig.table.preview.summary import as_text, summarise

    request = options.ProfileRequest(
        what, bench, scenario, road_class, speed_kmh, duration_s, rate, settings
    )
    chosen, stimuli = request.stimuli()
    if (plot or export) and len(stimuli) > 1:
        raise InputError(f"{what} has {len(stimuli)} profiles; choose one with --scenario")
    refusals = []
    for stimulus in stimuli:
        summary = summarise(stimulus, chosen)
        if export is not None and not summary["refused"]:
            export_profile(stimulus, chosen, export)
            summary["export"] = str(export)
        if plot is not None or not (as_json or export):
            from rig.table.preview.plot import save_plot

            summary["plot"] = str(plot or _PLOTS / f"{file_name(stimulus.name)}.png")
            save_plot(stimulus, Path(summary["plot"]))
        typer.echo(json.dumps(summary) if as_json else as_text(summary))
        for warning in stimulus.warnings:
            typer.echo(f"warning: {warning}", err=True)
        if summary["refused"]:
            refusals.append(f"{stimulus.name}: {summary['refused']}")
    if refusals:
        raise InputError("\n".join(refusals))


COMMANDS = {"profile": profile}
