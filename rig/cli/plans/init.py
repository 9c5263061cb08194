"""`rig init` and `rig schema`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from instruments.base.errors import InputError
from rig.shipped import CONFIGS, PLANS

_STARTERS = PLANS / "starters"


class SchemaKind(StrEnum):
    plan = "plan"
    bench = "bench"


def schema(
    kind: Annotated[SchemaKind, typer.Argument(help="The kind of file.")] = SchemaKind.plan,
) -> None:
    """Print the JSON Schema of plans or benches, for an editor."""
    typer.echo(_schema_text(kind), nl=False)


def init(folder: Annotated[Path, typer.Argument(help="Where to write.")] = Path()) -> None:
    """Write a commented plan and bench to start from. Replaces no file."""
    sources = [*sorted(_STARTERS.glob("*.yaml")), CONFIGS / "awr1642-vitals.cfg"]
    files = {folder / source.name: source.read_text(encoding="utf-8") for source in sources}
    files |= {folder / f"{kind}.schema.json": _schema_text(kind) for kind in SchemaKind}
    if taken := [str(path) for path in files if path.exists()]:
        raise InputError(f"{', '.join(taken)}: already there; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
            typer.echo(f"wrote {path}")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from error
    typer.echo(f"Try it: rig run {folder / 'plan.yaml'} --bench {folder / 'bench.yaml'}")


def _schema_text(kind: SchemaKind) -> str:
    from rig.run.schema import bench_schema, plan_schema

    return json.dumps(plan_schema() if kind is SchemaKind.plan else bench_schema(), indent=1) + "\n"


COMMANDS = {"init": init, "schema": schema}
