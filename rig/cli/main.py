"""Entry point: gathers the commands and turns errors into messages and exit codes."""

import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from instruments.base.errors import DeviceError, InputError
from rig.discovery import collect
from rig.log import log_to_terminal

_GROUPS = {
    "plans": "Plans",
    "recordings": "Recordings",
    "stored": "Stored runs",
    "bench": "The bench",
}
_VERBOSE_FLAGS = ("-v", "-vv", "--verbose")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"vitalrig {version('vitalrig')}")
        raise typer.Exit


def _global_options(
    verbose: Annotated[
        int,
        typer.Option(
            "--verbose",
            "-v",
            count=True,
            metavar="",
            show_default=False,
            help="Print the log on standard error; twice, with every device command.",
        ),
    ] = 0,
    _version: Annotated[
        bool,
        typer.Option(
            "--version", is_eager=True, callback=_print_version, help="Print the version."
        ),
    ] = False,
) -> None:
    if verbose:
        log_to_terminal(verbose)


def _verbose_first(arguments: list[str]) -> list[str]:
    """Move `-v` in front of the command, so that it may be typed anywhere."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return sorted(arguments[:end], key=lambda word: word not in _VERBOSE_FLAGS) + arguments[end:]


def build_app() -> typer.Typer:
    """Gather the commands of every group into one application."""
    app = typer.Typer(
        help="Does this radar measure vital signs within its limits, and can you prove it?",
        epilog="To start with no hardware: `rig run smoke`. For your own plan: `rig init`.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_global_options)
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
        build_app()(_verbose_first(sys.argv[1:]), prog_name="rig")
    except (InputError, DeviceError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
