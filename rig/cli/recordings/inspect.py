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
    from rig.capture.files.summary import summarise
    from rig.plan.replay import RadarFile

    summary = summarise(file, recorded_file(RadarFile, file, rate, settings).options(radar_config))
    typer.echo(json.dumps(summary) if as_json else _as_text(summary))
    for warning in summary["warnings"]:
        typer.echo(f"warning: {file}: {warning}", err=True)


def _as_text(summary: dict[str, Any]) -> str:
    began = f", began {summary['started_at']}" if summary["started_at"] else ""
    lines = [f"{summary['file']}: {summary['format']}{began}"]
    for stream in summary["streams"]:
        noun = "frames" if stream["kind"] == "radar" else "samples"
        facts = [f"{stream['samples']:,} {noun}"]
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


COMMANDS = {"inspect": inspect}
