"""`rig twin`."""

from pathlib import Path
from typing import Annotated

import typer


def twin(
    bench: Annotated[
        str | None, typer.Option(metavar="FILE", help="A bench with an `emulate` section.")
    ] = None,
    speed: Annotated[
        float, typer.Option(min=1, max=1000, help="The most it may run ahead of real time.")
    ] = 1,
    write: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write the bench file that reaches it.")
    ] = Path("twin-bench.yaml"),
) -> None:
    """Run the emulated bench alone, until Ctrl-C, and write a bench file for it."""
    from rig.bench.model import Bench, load_bench
    from rig.twin.process import serve, stop_on_signals, write_bench

    if not speed >= 1:  # NaN passes the option's own bounds
        raise typer.BadParameter("give a number from 1 to 1000", param_hint="--speed")
    from rig.model import updated

    wanted = load_bench(bench)
    if wanted.emulate is not None:
        emulation = updated(wanted.emulate, speed=speed)
        wanted = updated(wanted, emulate=emulation)

    def announce(resolved: Bench) -> None:
        write_bench(resolved, write)
        for name, entry in resolved.devices.items():
            places = "  ".join(f"{key}={getattr(entry, key)}" for key in entry.address_keys())
            typer.echo(f"{name} ({entry.driver})  {places}")
        typer.echo(f"The twin is running; Ctrl-C stops it. Use: rig run smoke --bench {write}")

    serve(wanted, announce, stop_on_signals())


COMMANDS = {"twin": twin}
