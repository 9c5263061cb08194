"""`rig flash`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.base.errors import InputError

if TYPE_CHECKING:
    from rig.bench.model import Bench


def flash(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="A TI meta image (.bin).")],
    bench: Annotated[
        str | None, typer.Option(metavar="FILE", help="The bench; the twin if left out.")
    ] = None,
    radar: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which radar, if the bench has several.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the image.")] = False,
) -> None:
    """Check a firmware image, write it to a TI radar, and read its version back."""
    from rich.progress import Progress

    from radar_fw.firmware.boot_pins import HandPins
    from radar_fw.firmware.image import read_image
    from rig.bench.devices.ti import TiEntry
    from rig.bench.model import load_bench
    from rig.station.station import Station, named

    content = read_image(image)
    typer.echo(f"{image}: {len(content.data):,} bytes for {', '.join(content.cores)}; CRC good")
    typer.echo(f"SHA-256 {content.sha256}")
    if check:
        return
    wanted = load_bench(bench)
    name = _choose(wanted, radar)
    with Station(wanted, "rig flash") as station, Progress(transient=True) as bar, named(name):
        entry = station.connect().devices[name]
        assert isinstance(entry, TiEntry)
        task = bar.add_task("Flashing", total=len(content.data))

        def instruct(action: str) -> None:
            bar.stop()
            typer.prompt(f"{action}, then press Enter", default="", show_default=False)
            bar.start()

        flashed = entry.flash(
            image, station.clock, HandPins(instruct), lambda done: bar.update(task, completed=done)
        )
    emulated = " (emulated)" if wanted.emulated else ""
    version = f"SDK {flashed.version}" if flashed.version else "a firmware that tells no version"
    typer.echo(f"{name}{emulated} now runs {version}")


def _choose(bench: Bench, name: str | None) -> str:
    from rig.bench.devices.ti import TiEntry

    boards = [each for each, entry in bench.devices.items() if isinstance(entry, TiEntry)]
    if not boards:
        raise InputError(f"the bench `{bench.name}` has no TI radar, and only those can be flashed")
    if name not in boards and (name is not None or len(boards) > 1):
        raise InputError(f"give --radar one of the bench's TI radars: {', '.join(boards)}")
    return name or boards[0]


COMMANDS = {"flash": flash}
