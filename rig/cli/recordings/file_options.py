"""The options of the commands that read recorded files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from instruments.base.errors import InputError

if TYPE_CHECKING:
    from rig.model import Model
    from rig.plan.replay import RecordedFile, Replay

_File = TypeVar("_File", bound="RecordedFile")
_Model = TypeVar("_Model", bound="Model")
_CONSTANTS = ("heart_rate_bpm", "breathing_rate_bpm")
_VALUE_LISTS = ("present", "absent", "not_available", "empty", "child", "adult")

Rate = Annotated[
    float | None,
    typer.Option(
        "--rate", metavar="HZ", help="The sample or frame rate of a file that gives none."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="[FILE:]KEY=VALUE",
        help="Answer what a file leaves open, such as unit=g or belt.csv:offset_s=1.8.",
    ),
]
RadarConfig = Annotated[
    Path | None,
    typer.Option(
        "--radar-config",
        metavar="FILE",
        help="A .cfg, .mmwave.json or LogFile.txt. Left out, it is looked for beside the file.",
    ),
]
References = Annotated[
    list[Path] | None,
    typer.Option(
        "--reference", metavar="FILE", help="An ECG, belt, beat or rate file. Repeatable."
    ),
]
Imu = Annotated[Path | None, typer.Option("--imu", metavar="FILE", help="An accelerometer's file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]


def recorded_file(
    model: type[_File], path: Path, rate_hz: float | None, settings: Sequence[str] | None
) -> _File:
    """Build one file's model from the options. Every `--set` must apply to it."""
    parsed = _parse(settings, [path])
    return _build(model, _keys(path, rate_hz, parsed), path)


def replay_from(
    radar: Path,
    config: Path | None = None,
    references: Sequence[Path] | None = None,
    imu: Path | None = None,
    rate_hz: float | None = None,
    settings: Sequence[str] | None = None,
    other_radars: Sequence[Path] = (),
) -> Replay:
    """Build a replay from a command's options.

    Args:
        radar: The radar's recording.
        config: Its chirp configuration.
        references: ECG, belt, beat or rate files.
        imu: An accelerometer's file.
        rate_hz: The rate of a file that states none.
        settings: Each `--set [FILE:]KEY=VALUE`. Without FILE it goes to each file that has the key.
        other_radars: The command's other recordings, which a setting may name.

    Returns:
        The replay.

    Raises:
        InputError: A setting is malformed, or names an unknown key or file.
    """
    from rig.capture.files.reports import holds_reports
    from rig.model import suggestion
    from rig.plan.replay import AlignedFile, RadarFile, Replay, ReportsFile

    references = references or ()
    parsed = _parse(settings, [radar, *other_radars, *references, *filter(None, [imu])])
    models = (RadarFile, ReportsFile, AlignedFile)
    known = {key for model in models for key in model.model_fields} - {"file"} | {*_CONSTANTS}
    for _, key, _ in parsed:
        if key.partition(".")[0] not in known:
            raise InputError(f"--set: unknown key `{key}`; {suggestion(key, known)}")
    constants = {key: value for _, key, value in parsed if key in _CONSTANTS}

    def build(model: type[_File], path: Path) -> _File:
        foreign = known - set(model.model_fields)
        own = [
            (name, key, value)
            for name, key, value in parsed
            if key not in constants and (name or key.partition(".")[0] not in foreign)
        ]
        return _build(model, _keys(path, rate_hz, own), path)

    mapped = any(key.startswith("signals.") for _, key, _ in parsed)
    sampled = any(key in ("columns.i", "columns.phase") for _, key, _ in parsed)
    reported = mapped or (not sampled and holds_reports(radar))
    keys = {
        "radar": None if reported else build(RadarFile, radar),
        "reports": build(ReportsFile, radar) if reported else None,
        "radar_config": config,
        "references": [build(AlignedFile, path) for path in references],
        "imu": imu and build(AlignedFile, imu),
    }
    return _build(Replay, keys | constants, radar)


def _parse(settings: Sequence[str] | None, files: Sequence[Path]) -> list[tuple[str, str, str]]:
    """Each setting's file, key and value; those that name a file come last, so that they win."""
    parsed = []
    for setting in settings or ():
        target, equals, value = setting.partition("=")
        name, _, key = target.rpartition(":")
        if not equals:
            raise InputError(f"--set {setting}: write KEY=VALUE, as in --set unit=g")
        if name and not any(_refers_to(name, path) for path in files):
            raise InputError(f"--set {setting}: {name} is not one of the files given")
        parsed.append((name, key.strip(), value.strip()))
    return sorted(parsed, key=lambda each: bool(each[0]))


def _refers_to(name: str, path: Path) -> bool:
    return name == path.name or Path(name) == path


def _keys(
    path: Path, rate_hz: float | None, parsed: Sequence[tuple[str, str, str]]
) -> dict[str, Any]:
    keys: dict[str, Any] = {"rate_hz": rate_hz}
    columns = {}
    for name, key, value in parsed:
        if not name or _refers_to(name, path):
            if key.startswith("columns."):
                columns[key.removeprefix("columns.")] = value
            elif key.startswith("signals."):
                _set_signal(keys, key, value)
            else:
                keys[key] = value.split(",") if key == "counters" else value
    return {"columns": columns} | keys | {"file": path}


def _set_signal(keys: dict[str, Any], dotted: str, text: str) -> None:
    """Apply `signals.REPORT=SIGNAL`, or a key of it, as in `signals.presence.absent=0,Off`."""
    *parents, last = dotted.split(".")
    value: Any = text
    if last in _VALUE_LISTS:
        parts = (part.strip() for part in text.split(","))
        value = [float(part) if re.fullmatch(r"-?\d+(\.\d+)?", part) else part for part in parts]
    elif last not in ("signal", "scale"):
        parents, last = [*parents, last], "signal"
    for parent in parents:
        if not isinstance(keys := keys.setdefault(parent, {}), dict):
            raise InputError(f"--set {dotted}: `{parent}` already has a value; remove one of them")
    keys[last] = value


def _build(model: type[_Model], keys: dict[str, Any], path: Path) -> _Model:
    from pydantic import ValidationError

    try:
        return model.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"] if part != "[key]")
        raise InputError(f"{path}: {place or '--set'}: {first['msg']}") from None
