"""`rig analyze`."""

import json
from pathlib import Path
from statistics import median
from typing import Annotated, Any

import typer

from instruments.base.errors import InputError
from rig.cli.recordings.file_options import (
    AsJson,
    Imu,
    RadarConfig,
    Rate,
    References,
    Settings,
    replay_from,
)

_HEADLINE_METRICS = (".mae_bpm", ".bias_bpm", ".coverage_pct")


def analyze(
    radars: Annotated[
        list[Path], typer.Argument(metavar="RADAR...", help="Radar recordings or captures.")
    ],
    radar_config: RadarConfig = None,
    references: References = None,
    imu: Imu = None,
    chain: Annotated[str, typer.Option(metavar="NAME", help="The chain to run.")] = "default",
    rate: Rate = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Estimate vital signs from recordings, and score them against any references."""
    from radar_fw.files.dca1000.beside import parts
    from rig.measure.analysis import analyse
    from rig.plan.chain import parse_chain

    chosen = parse_chain(chain)
    replays = [
        replay_from(radar, radar_config, references, imu, rate, settings, radars)
        for radar in radars
    ]
    failed = False
    for replay in replays:
        radar = replay.radar_file
        try:
            if radar.is_file() and (first := parts(radar)[0]) != radar and first in radars:
                continue  # a later part of a split capture, which was read with the first
            result = analyse(replay, chosen)
        except InputError as error:  # one bad file must not cost the rest of a folder
            typer.echo(f"error: {error}", err=True)
            failed = True
            continue
        typer.echo(json.dumps(result) if as_json else _as_text(result))
        for warning in result["warnings"]:
            typer.echo(f"warning: {radar}: {warning}", err=True)
    if failed:
        raise typer.Exit(2)


def _as_text(result: dict[str, Any]) -> str:
    where = f" at {result['range_m']:.2f} m" if result["range_m"] else ""
    rows = {"presence": f"yes{where}" if result["presence"] else "no"}
    for name in ("heart_rate", "breathing_rate"):
        rates = [window["bpm"] for window in result[name] if window["bpm"] is not None]
        spread = (
            f"{median(rates):.1f}/min ({min(rates):.1f} to {max(rates):.1f}), " if rates else ""
        )
        rows[name] = f"{spread}estimated in {len(rates)} of {len(result[name])} windows"
    if holds := result["breath_holds"]:
        rows["breath_holds"] = ", ".join(f"{h['start_s']:.0f} to {h['end_s']:.0f} s" for h in holds)
    if "metrics" in result:
        for stream in result["alignment"][1:]:
            rows[stream["device"]] = f"at {stream['offset_s']:+.3f} s, by {stream['method']}"
        for name, value in result["metrics"].items():
            if name.endswith(_HEADLINE_METRICS):
                rows[name] = "not measurable" if value is None else f"{value:.2f}"
    width = max(map(len, rows))
    title = "{file}: {format}, {duration_s:.1f} s, chain {chain}".format_map(result)
    return "\n".join([title, *(f"  {name:{width}}  {text}" for name, text in rows.items())])


COMMANDS = {"analyze": analyze}
