"""`rig import` and `rig export`."""

from pathlib import Path
from typing import Annotated

import typer

from instruments.base.errors import InputError
from rig.cli.recordings.file_options import (
    Imu,
    RadarConfig,
    Rate,
    References,
    Settings,
    replay_from,
)


def import_files(
    radar: Annotated[Path, typer.Argument(help="A radar's recording.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The capture folder to make.")],
    radar_config: RadarConfig = None,
    references: References = None,
    imu: Imu = None,
    rate: Rate = None,
    settings: Settings = None,
) -> None:
    """Make a capture that holds recorded files, their hashes, and how to read and align them."""
    import shutil

    from rig.capture.files import load_replay, save_replay

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: already exists; name a new or empty folder with --out")
    replay = replay_from(radar, radar_config, references, imu, rate, settings)
    recording, qualities = load_replay(replay)
    try:
        save_replay(out, replay)
    except (InputError, OSError) as error:
        shutil.rmtree(out / "files", ignore_errors=True)  # only our own copies are in it
        raise InputError(f"{out}: the capture could not be made: {error}") from error
    for warning in recording.warnings:
        typer.echo(f"warning: {warning}", err=True)
    for quality in qualities[1:]:
        typer.echo(f"{quality.device}: at {quality.offset_s:+.3f} s, by {quality.method}")
    typer.echo(f"Wrote {out}")


def export(
    capture: Annotated[Path, typer.Argument(help="A capture folder, or any supported recording.")],
    out: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="Ends in .csv, .edf, .h5 or .mf4. Repeatable."),
    ],
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a capture's aligned signals as CSV, EDF+, HDF5 or ASAM MDF4."""
    from rig.capture.files import open_recording
    from rig.capture.files.export import export as write

    for target in out:
        if target.resolve().is_relative_to(capture.resolve()):
            raise InputError(f"{target}: would change the recording itself; name another place")
        if target.exists() and not force:
            raise InputError(f"{target}: already exists; name another file, or give --force")
    recording = open_recording(capture)
    for warning in recording.warnings:
        typer.echo(f"warning: {warning}", err=True)
    for target in out:
        write(recording, target)
        typer.echo(f"Wrote {target}")


COMMANDS = {"import": import_files, "export": export}
