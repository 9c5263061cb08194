"""`rig chirp`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from instruments.base.errors import InputError

if TYPE_CHECKING:
    from radar_fw.chirp.config import ChirpConfig


def chirp(
    config: Annotated[
        str, typer.Argument(metavar="CFG", help="A TI .cfg file, or the name of a shipped one.")
    ],
    board: Annotated[
        str | None, typer.Option(metavar="NAME", help="The driver; by the file if left out.")
    ] = None,
    output: Annotated[
        str | None, typer.Option(metavar="NAME", help="As on a bench; by the file if left out.")
    ] = None,
    beside: Annotated[
        str | None, typer.Option(metavar="CFG", help="A second radar that takes turns with it.")
    ] = None,
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write its chirps as a new, complete .cfg.")
    ] = None,
) -> None:
    """Say what a chirp configuration measures, and which rules of chip and link it breaks."""
    from instruments.base.text import read_text
    from radar_fw.chirp import targets
    from radar_fw.chirp.boards import BOARDS
    from radar_fw.chirp.cfg import read_cfg, stated_platform
    from radar_fw.chirp.commands import read_commands
    from rig.bench import ti_config
    from rig.bench.devices.ti import TiEntry

    def path_of(name: str) -> Path:
        return ti_config.config_path(ti_config.locate_config(name, Path.cwd()))

    path = path_of(config)
    chirps, commands = read_cfg(path), read_commands(path)
    platform = stated_platform(read_text(path))
    other_chip = None if board else targets.chip_without_driver(commands, platform)
    guessed = [option for option, given in (("--board", board), ("--output", output)) if not given]
    board = board or targets.likely_board(commands, platform)
    board = _one_of("--board", board, ti_config.BoardName)
    output = output or ("adc" if write else targets.likely_output(commands))
    entry = TiEntry(driver=board, output=_one_of("--output", output, ti_config.Output))
    lines = [*_figures(chirps), *(_turns(chirps, read_cfg(path_of(beside))) if beside else ())]
    typer.echo("\n".join(f"{label:<18}{value}" for label, value in lines))
    if write is not None:
        if targets.newer_chip(commands) or BOARDS[board].low_power:
            raise InputError("--write makes files for the demo of mmWave SDK 3 only")
        if other_chip:
            raise InputError(f"{path} is for the {other_chip}; name the --board to write it for")
        path = write
        _write_new(path, _completed(chirps, board))
    elif other_chip:
        typer.echo(f"{path} is for the {other_chip}, which has no driver, so no rule was checked")
        return
    links = (entry.packet_delay_us, ti_config.usual_data_baud(path, entry.driver))
    if broken := ti_config.violations(path, entry.driver, entry.output, *links):
        heading = f"{path}: the {BOARDS[board].name} cannot run this with `output: {output}`"
        if guessed:
            broken.append(f"(if the file is meant for another, give {' or '.join(guessed)})")
        raise InputError("\n  ".join([heading, *broken]))
    typer.echo(f"{path} breaks no rule of the {BOARDS[board].name} with `output: {output}`")


def _one_of(option: str, word: str, choices: Any) -> Any:
    from rig.model import suggestion

    if word not in get_args(choices):
        raise InputError(f"{option} {word}: unknown; {suggestion(word, get_args(choices))}")
    return word


def _figures(c: ChirpConfig) -> Iterator[tuple[str, str]]:
    yield "sweep", f"{c.bandwidth_hz / 1e9:.3f} GHz around {c.carrier_hz / 1e9:.3f} GHz"
    yield "range", f"to {c.max_range_m:.2f} m in steps of {c.range_resolution_m * 100:.1f} cm"
    yield "speed", f"to ±{c.max_speed_m_s:.2f} m/s in steps of {c.speed_resolution_m_s:.3f} m/s"
    yield "frame", f"{c.loops} loops, {c.channels} channels, {c.samples} samples"
    yield "frame rate", f"{c.frame_rate_hz:.4g} Hz, chirping for {c.active_s * 1e3:.3f} ms of each"
    yield "raw data", f"{c.data_rate_bytes_s / 1e6:.2f} MB/s"


def _turns(first: ChirpConfig, second: ChirpConfig) -> Iterator[tuple[str, str]]:
    from radar_fw.chirp.multiplex import Turns

    turns = Turns(first.frame_period_s, first.active_s, second.active_s)
    if first.frame_period_s != second.frame_period_s or turns.gap_s(turns.safest_delay_s) <= 0:
        raise InputError("to take turns, both need one frame period that holds the chirps of both")
    yield "shortest delay", f"{turns.shortest_delay_s * 1e3:.3f} ms"
    yield "safest delay", f"{turns.safest_delay_s * 1e3:.3f} ms"
    apart_s = turns.apart_for_s(turns.safest_delay_s, drift_ppm=60)
    yield "apart for", f"{apart_s:.0f} s at that delay, if the clocks differ by 60 ppm"


def _completed(chirps: ChirpConfig, board: str) -> str:
    from radar_fw.chirp.boards import BOARDS
    from radar_fw.chirp.writer import format_cfg, nearest_runnable

    runnable, changes = nearest_runnable(chirps, BOARDS[board])
    for change in changes:
        typer.echo(f"{'changed':<18}{change}")
    comments = "".join(f"% Changed: {change}.\n" for change in changes)
    return comments + format_cfg(runnable, BOARDS[board])


def _write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="ascii") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; name a new file") from error


COMMANDS = {"chirp": chirp}
