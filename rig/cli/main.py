"""Entry point: gathers the commands and turns errors into messages and exit codes."""

import io
import os
import sys

import typer

from instruments.base.errors import DeviceError, InputError
from rig.discovery import collect

_GROUPS = {
    "plans": "Plans",
    "recordings": "Recordings",
    "stored": "Stored runs",
    "bench": "The bench",
}


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Does this radar measure vital signs within its limits, and can you prove it?",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for group, heading in _GROUPS.items():
        for commands in collect(f"rig.cli.{group}", "COMMANDS"):
            for name, command in commands.items():
                app.command(name, rich_help_panel=heading)(command)
    return app


def main() -> None:
    # Our matrices are small, and spinning BLAS threads would starve the recorder.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a log file's encoding may lack ≤ or µ
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="rig")
    except (InputError, DeviceError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
