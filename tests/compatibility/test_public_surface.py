"""Everything that a release made public is still there.

`released.txt` has a line for each name, argument, option and key. To add a release's, run this
file in a checkout of it and merge what it prints.
"""

import dataclasses
import importlib
import inspect
from pathlib import Path

import typer.main
from pydantic import BaseModel

from rig.bench.drivers import built_in
from rig.bench.model import Bench
from rig.cli.main import build_app
from rig.measure.catalogue import metrics
from rig.plan.loader import PlanHeader
from rig.plan.scenario import Scenario
from rig.shipped import PLANS

MODULES = (
    "dsp.default",
    "dsp.estimates",
    "dsp.signals",
    "instruments.base.clock",
    "instruments.base.errors",
    "instruments.base.protocols",
    "rig.api",
    "rig.bench.entry",
    "rig.bench.imu",
    "rig.plan.cabin",
    "rig.report.figure",
    "rig.twin.offline",
)


def arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({each.name})"
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({each.name} at {place})"
        if each.default is not each.empty:
            yield f"{name}({each.name} optional)"


def members(name, cls):
    if issubclass(cls, BaseModel):
        yield from (f"{name}.{field}" for field in cls.model_fields)
    elif dataclasses.is_dataclass(cls):
        yield from arguments(name, cls)
    for member in (m for m in dir(cls) if not m.startswith("_") and not hasattr(BaseModel, m)):
        if not hasattr(Exception, member):
            yield f"{name}.{member}"
            if inspect.isfunction(value := inspect.getattr_static(cls, member)):
                yield from arguments(f"{name}.{member}", value)


def python_names():
    for module in map(importlib.import_module, MODULES):
        for name, value in vars(module).items():
            ours = getattr(value, "__module__", None) == module.__name__ or name.isupper()
            if name.startswith("_") or not (ours or name in getattr(module, "__all__", ())):
                continue
            yield (full := f"{module.__name__}.{name}")
            if inspect.isclass(value):
                yield from members(full, value)
            elif inspect.isfunction(value):
                yield from arguments(full, value)


def keys(prefix, schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for key, inner in schema.get("properties", {}).items():
        yield f"{prefix}.{key}"
        yield from keys(f"{prefix}.{key}", inner, definitions)
    for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{prefix}: {value}"
    nested = [schema.get("items"), schema.get("additionalProperties"), *schema.get("anyOf", ())]
    for inner in nested:
        if isinstance(inner, dict):
            yield from keys(prefix, inner, definitions)


def file_keys():
    for name, model in {
        "plan": PlanHeader,
        "scenario": Scenario,
        "bench": Bench,
        **built_in(),
    }.items():
        schema = model.model_json_schema()
        yield from keys(name, schema, schema.get("$defs", {}))


def surface():
    commands = typer.main.get_command(build_app()).commands
    return {
        *python_names(),
        *file_keys(),
        *(f"metric {name}" for name in metrics()),
        *(f"shipped {path.relative_to(PLANS).as_posix()}" for path in PLANS.rglob("*.*")),
        *(f"rig {name}" for name in commands),
        *(
            f"rig {name} {flag}"
            for name, command in commands.items()
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("-")
        ),
    }


def test_nothing_that_was_released_is_gone():
    released = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 1000
    assert sorted(set(released) - surface()) == []


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
