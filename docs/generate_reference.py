"""Writes docs/reference/ from the code. Run it with `make reference`."""

import inspect
import json
from pathlib import Path

from typer.main import get_command

from rig import api
from rig.cli.main import build_app
from rig.measure.catalogue import metrics
from rig.run.schema import bench_schema, plan_schema

FOLDER = Path(__file__).with_name("reference")
_TYPES = {
    "string": "text",
    "integer": "whole number",
    "boolean": "true or false",
    "object": "mapping",
    "array": "list",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def pages():
    """Return the text of each page, by its file's name."""
    found = {
        "plan.md": ("Plan keys", _keys(plan_schema())),
        "bench.md": ("Bench keys", _keys(bench_schema())),
        "metrics.md": ("Metrics", _metrics()),
        "commands.md": ("Commands", _commands()),
        "python.md": ("The names in `rig.api`", _python()),
    }
    note = "Generated from the code by `make reference`."
    return {
        name: "\n\n".join(filter(None, [f"# {title}", note, *blocks])) + "\n"
        for name, (title, blocks) in found.items()
    }


def _table(heads, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(c.split()).replace("|", r"\|") for c in cells) + " |"

    rows = list(rows)
    return "\n".join([line(heads), "|---" * len(heads) + "|", *map(line, rows)]) if rows else ""


def _summary(text):
    return " ".join((text or "").split("\n\n")[0].split())


def _keys(schema):
    for name, section in {"Top level": schema, **schema["$defs"]}.items():
        yield f"## {name}"
        # Some sections, such as `vibration`, take a short form beside their mapping of keys.
        forms = section.get("anyOf", [section])
        section = next(form for form in forms if "properties" in form)
        yield _summary(section.get("description"))
        if short := [_values(form) for form in forms if form is not section]:
            yield f"In place of these keys it takes: {' or '.join(short)}."
        rows = (
            (f"`{key}`", _values(each), _default(key, each, section), each.get("description", ""))
            for key, each in section.get("properties", {}).items()
        )
        yield _table(("Key", "Takes", "Default", "Meaning"), rows)


def _default(key, schema, section):
    if key in section.get("required", ()):
        return "required"
    default = schema.get("default")
    return "" if default in (None, "", []) or isinstance(default, dict) else _code(default)


def _code(value):
    visible = isinstance(value, str) and value.strip()
    return f"`{value if visible else json.dumps(value)}`"


def _values(schema):
    """Say in words which values a schema takes."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(_values(each) for each in options if each.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(map(_code, schema.get("enum") or [schema["const"]]))
    if schema.get("items"):
        return f"list of {_values(schema['items'])}"
    if isinstance(schema.get("additionalProperties"), dict):
        return f"names, each with {_values(schema['additionalProperties'])}"
    if schema.get("properties", {}).keys() == metrics().keys():
        return "[metrics](metrics.md), each with [Limit](#limit)"
    kind = schema.get("format") or schema.get("type", "anything")
    bounds = [f"{sign} {schema[key]:.10g}" for key, sign in _BOUNDS.items() if key in schema]
    return ", ".join([_TYPES.get(kind, kind), *bounds])


def _metrics():
    rows = ((f"`{name}`", m.unit, m.description) for name, m in sorted(metrics().items()))
    yield _table(("Metric", "Unit", "Meaning"), rows)


def _commands():
    for name, command in sorted(get_command(build_app()).commands.items()):
        yield f"## rig {name}"
        yield _summary(command.help)
        rows = (
            (_parameter(each), getattr(each, "help", None) or "")
            for each in command.params
            if not getattr(each, "hidden", False)
        )
        yield _table(("Argument or option", "Meaning"), rows)


def _parameter(parameter):
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar or parameter.name.upper()}`"
    value = "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
    return f"`{', '.join([*parameter.opts, *parameter.secondary_opts])}{value}`"


def _python():
    for name in sorted(api.__all__):
        thing = getattr(api, name)
        yield f"## {name}"
        if inspect.isfunction(thing):
            yield f"```text\n{_call(name, thing)}\n\n{inspect.getdoc(thing) or ''}\n```"
        elif inspect.isclass(thing):
            yield f"```text\n{inspect.cleandoc(thing.__doc__)}\n```" if thing.__doc__ else ""
            if fields := [key for key in inspect.get_annotations(thing) if key[0] != "_"]:
                yield f"Fields: {', '.join(map(_code, fields))}."
            methods = (
                (f"`{_call(key, each)}`", _summary(each.__doc__))
                for key, each in vars(thing).items()
                if inspect.isfunction(each) and key[0] != "_"
            )
            yield _table(("Method", "Does"), methods)
        else:
            yield f"One of: {', '.join(map(_code, getattr(thing, '__args__', None) or thing))}."


def _call(name, function):
    signature = inspect.signature(function)
    kept = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(kept)}".replace("PosixPath", "Path")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file_name, text in pages().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
