"""`rig compare`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.base.errors import InputError
from rig.cli.recordings.file_options import RadarConfig, Rate, Settings, replay_from

if TYPE_CHECKING:
    from rig.measure.comparison import ChainTrial
    from rig.plan.chain import Chain
    from rig.report.comparison import Trials

_MAX_WARNINGS = 6
_STEM = "{stem}"
_STEM_HELP = f"{_STEM} stands for each recording's path, up to the first dot of its name."


def compare(
    radars: Annotated[
        list[Path], typer.Argument(metavar="RADAR...", help="Radar recordings, captures or runs.")
    ],
    chain: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeatable. Left out: default and the published ones."),
    ] = None,
    reference: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help=f"An ECG, belt, beat or rate file. Repeatable. {_STEM_HELP}"
        ),
    ] = None,
    imu: Annotated[
        str | None, typer.Option(metavar="FILE", help=f"An accelerometer's file; takes {_STEM}.")
    ] = None,
    radar_config: RadarConfig = None,
    rate: Rate = None,
    settings: Settings = None,
    html: Annotated[Path, typer.Option(metavar="FILE", help="The page.")] = Path("compare.html"),
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Run several chains on the same recordings, and score them in one table and page."""
    from rig.capture.files.opening import EMULATED
    from rig.measure.analysis import evidence_of
    from rig.measure.comparison import recording_warnings, run_trial
    from rig.plan.chain import PUBLISHED, Chain
    from rig.report.comparison import notes, write_comparison

    if html.suffix.lower() not in (".html", ".htm") or html.is_dir() or not html.parent.is_dir():
        raise InputError(f"--html {html}: name a file that ends in .html, in a folder that exists")
    names = list(dict.fromkeys(chain or ("default", *PUBLISHED)))
    trials: dict[str, dict[str, ChainTrial]] = {name: {} for name in names}
    work = {
        radar: (
            replay_from(
                radar,
                radar_config,
                [Path(_expand_stem(radar, pattern)) for pattern in reference or ()],
                Path(_expand_stem(radar, imu)) if imu else None,
                rate,
                settings,
                radars,
            ),
            {name: _chain(_expand_stem(radar, name)) for name in names},
        )
        for radar in _recordings(radars)
    }
    warnings, emulated = [], False
    for radar, (replay, chains) in work.items():
        evidence = evidence_of(replay, Chain())
        for name, each in chains.items():
            trials[name][str(radar)] = run_trial(each, evidence)
        emulated |= EMULATED in evidence.recording.warnings
        warnings += [f"{radar}: {w}" for w in recording_warnings(evidence) if w != EMULATED]

    typer.echo(_as_json(trials, warnings, emulated) if as_json else _as_text(trials, emulated))
    lines = [*notes(trials), *warnings]
    for line in lines[:_MAX_WARNINGS]:
        typer.echo(f"warning: {line}", err=True)
    if len(lines) > _MAX_WARNINGS:
        typer.echo(f"warning: {len(lines) - _MAX_WARNINGS} more are on the page", err=True)
    try:
        write_comparison(html, trials, warnings, emulated)
    except OSError as error:
        raise InputError(f"{html}: {error.strerror}; give another file with --html") from error
    typer.echo(f"page: {html}", err=True)
    if chain and not all(trial.ran for each in trials.values() for trial in each.values()):
        raise typer.Exit(2)


def _expand_stem(radar: Path, pattern: str) -> str:
    return pattern.replace(_STEM, str(radar.parent / radar.name.partition(".")[0]))


def _chain(text: str) -> Chain:
    from rig.measure.estimator import check_chain
    from rig.plan.chain import parse_chain

    chain = parse_chain(text)
    check_chain(chain)
    return chain


def _recordings(paths: list[Path]) -> list[Path]:
    """Expand each run into its captures, and drop the later parts of a split file."""
    from radar_fw.files.dca1000.beside import parts
    from rig.capture.store import is_capture

    found = []
    for path in paths:
        if path.is_file() and (first := parts(path)[0]) != path and first in paths:
            continue
        found += sorted(filter(is_capture, path.glob("captures/*"))) or [path]
    return found


def _as_json(trials: Trials, warnings: list[str], emulated: bool) -> str:
    from rig.measure.comparison import score

    chains = [
        {"chain": name}
        | score(list(each.values()))
        | {
            "recordings": [
                {"file": file, "ran": trial.ran, "warnings": trial.notes} | score([trial])
                for file, trial in each.items()
            ]
        }
        for name, each in trials.items()
    ]
    return json.dumps({"schema": 1, "emulated": emulated, "chains": chains, "warnings": warnings})


def _as_text(trials: Trials, emulated: bool) -> str:
    from rig.report.comparison import columns

    table, group = [["", "chain", *trials]], ""
    for column in columns(trials):
        label = "" if column.group == group else column.group
        table.append([label, column.heading, *column.cells])
        group = column.group
    table[0] = [cell.ljust(max(map(len, table[0]))) for cell in table[0]]
    widths = [max(map(len, cells)) for cells in table]
    lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in zip(*table, strict=True)]
    if emulated:
        lines.append("Emulated: recorded on the twin.")
    return "\n".join(lines)


COMMANDS = {"compare": compare}
