"""`rig check` and `rig metrics`."""

from typing import Annotated, get_args

import typer

from rig.cli.plans.run import Benches, Seed


def check(
    plan: Annotated[str, typer.Argument(help="A plan file, or a shipped name such as `smoke`.")],
    bench: Benches = None,
    seed: Seed = None,
) -> None:
    """Validate a plan and say what it would do and for how long. Touches no device."""
    from rig.run.spec import RunOptions, read_run_spec

    spec = read_run_spec([plan], RunOptions(tuple(bench or ()), seed=seed))
    # Only now, so that a wrong plan is refused before the signal processing has loaded.
    from rich.console import Console

    from rig.run.preflight import place
    from rig.terminal.preview import print_preview

    jobs = [place(job, spec.benches) for job in spec.jobs]
    print_preview(Console(highlight=False), spec, jobs)


def metrics(
    prefix: Annotated[str, typer.Argument(help="Only names that start with this.")] = "",
) -> None:
    """List the metrics that a plan can limit."""
    from instruments.base.errors import InputError
    from rig.measure import catalogue
    from rig.model import suggestion
    from rig.plan.cabin import Seat

    known = catalogue.metrics()
    others = [seat for seat in get_args(Seat) if seat != "driver"]
    names = [name for name in known if name.startswith(prefix)]
    if not names:
        families = {name.partition(".")[0] for name in known}
        raise InputError(f"no metric starts with `{prefix}`; {suggestion(prefix, families)}")
    folded = [name for name in names if name.partition(".")[0] in others and not prefix]
    names = [name for name in names if name not in folded]
    width = max(map(len, names))
    for name in names:
        typer.echo(f"{name:{width}}  {known[name].unit:7}  {known[name].description}")
    if folded:
        typer.echo(f"Each `driver.` metric is also there for: {', '.join(others)}")


COMMANDS = {"check": check, "metrics": metrics}
