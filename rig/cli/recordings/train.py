"""`rig train`: fits a classifier to labelled captures."""

from __future__ import annotations

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.base.errors import InputError

if TYPE_CHECKING:
    from rig.measure.classifiers.model import StoredModel


def train(
    task: Annotated[str, typer.Argument(help="What to learn, such as occupancy.")],
    captures: Annotated[list[Path], typer.Argument(help="Captures, or folders that hold them.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    method: Annotated[
        str | None,
        typer.Option(help="The task's first when left out. activity: svm, mlp, cnn_lstm, bi_lstm."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Makes the fit repeatable.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")] = False,
) -> None:
    """Fit a classifier to captures that their scenarios label, and score it by subject."""
    from rig.results.storage import write_stored
    from rig.train.captures import find_captures, read_labelled
    from rig.train.fit import fit_model, usable_method
    from rig.train.tasks import find_training

    chosen = find_training(task)
    usable_method(chosen, method)  # before the captures are read, which takes long
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"{output}: name a file in a folder that exists")
    if output.exists() and not force:
        raise InputError(f"{output}: exists; choose another name, or add --force")
    labelled = []
    for folder in find_captures(captures):
        if (capture := read_labelled(chosen, folder)) and capture.examples:
            labelled.append(capture)
        else:
            why = f"it holds no example of {task}" if capture else "it is cut short or faulty"
            typer.echo(f"warning: {folder} is left out, as {why}", err=True)
    command = ["rig", "train", task, *map(str, captures), "-o", str(output), "--seed", str(seed)]
    if method:
        command += ["--method", method]
    model = fit_model(chosen, labelled, method, seed, command=shlex.join(command))
    try:
        write_stored(output, model)
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    if as_json:
        scores = model.model_dump(mode="json", by_alias=True, exclude={"arrays"})
        typer.echo(json.dumps(scores | {"file": str(output), "accuracy_pct": model.accuracy_pct}))
    else:
        _print_scores(model, output)


def _print_scores(model: StoredModel, output: Path) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    columns = (Column(name, justify="right") for name in (*model.classes, "right"))
    table = Table("true \\ found", *columns)
    for index, (name, row) in enumerate(zip(model.classes, model.confusion, strict=True)):
        table.add_row(name, *map(str, row), f"{100 * row[index] / sum(row):.1f} %")
    Console().print(table)
    typer.echo(
        f"{model.accuracy_pct:.1f} % right on subjects left out of the fit "
        f"({model.captures} captures in {model.groups} separate sets of subjects)."
    )
    if model.emulated:
        typer.echo("Trained on the twin: this says nothing about real occupants.")
    typer.echo(f"Wrote {output}. Name it in a plan under sensing.models.{model.task}.")


COMMANDS = {"train": train}
