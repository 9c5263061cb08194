"""`rig inspect`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.cli.recordings.file_options import AsJson, RadarConfig, Rate, Settings, recorded_file


def inspect(
    file: Annotated[Path, typer.Argument(help="A recording, capture or radar configuration.")],
    rate: Rate = None,
    radar_config: RadarConfig = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Say what a file holds, and what is wrong with it."""
    from rig.capture.files.reports import is_bus_log
    from rig.capture.files.summary import summarise
    from rig.plan.replay import RadarFile, ReportsFile

    model = ReportsFile if is_bus_log(file) else RadarFile
    summary = summarise(file, recorded_file(model, file, rate, settings).options(radar_config))
    typer.echo(json.dumps(summary) if as_json else _as_text(summary))
    for warning in summary["warnings"]:
        typer.echo(f"warning: {file}: {warning}", err=True)


def _as_text(summary: dict[str, Any]) -> str:
    began = f", began {summary['started_at']}" if summary["started_at"] else ""
    lines = [f"{summary['file']}: {summary['format']}{began}"]
    for stream in summary["streams"]:
        noun = "frames" if stream["kind"] in ("radar", "bus") else "samples"
        facts = [] if summary["format"] == "can-database" else [f"{stream['samples']:,} {noun}"]
        facts += _signal_facts(stream) if "value_names" in stream else []
        facts += [f"{stream['rate_hz']:.6g} Hz"] if stream["rate_hz"] else []
        facts += [f"{stream['duration_s']:.1f} s"] if stream["duration_s"] else []
        facts += [f"{len(stream['beats_s']):,} beats"] if "beats_s" in stream else []
        name = "".join(filter(str.isprintable, stream["name"]))
        lines.append(f"  {name} ({stream['kind']}): {', '.join(facts)}")
        for key in ("weighted_rms_m_s2", "vdv_m_s1_75"):
            if key in stream:
                lines.append(
                    f"    {key}: " + ", ".join(f"{a} {v:.3f}" for a, v in stream[key].items())
                )
    lines += [f"  {key}: {value:,.10g}" for key, value in summary.get("configuration", {}).items()]
    return "\n".join(lines)


def _signal_facts(stream: dict[str, Any]) -> list[str]:
    """What a user needs to know of a bus signal to map it."""
    span = "" if stream["min"] is None else f"{stream['min']:.6g} to {stream['max']:.6g}"
    facts = [
        f"{span} {stream['unit']}".strip(),
        f"every {stream['cycle_s']:g} s" if stream["cycle_s"] else "",
        " | ".join(stream["value_names"]),
    ]
    return ["".join(filter(str.isprintable, fact)) for fact in facts if fact]


COMMANDS = {"inspect": inspect}
