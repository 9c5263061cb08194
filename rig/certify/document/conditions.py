"""A scenario's conditions in words. Settings that are left at their defaults are not listed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any

from pydantic import BaseModel

from rig.plan.cabin import Event, Mount, Occupant
from rig.plan.chain import Chain
from rig.plan.replay import AlignedFile, RadarFile, Replay, ReportsFile
from rig.plan.scenario import Scenario, Validity, Windows
from rig.plan.sensing import Sensing
from rig.plan.vibration import Vibration
from rig.report import wording
from rig.results.record import ScenarioRecord
from rig.run.inputs import INPUTS

Keys = Mapping[str, Any]

# By the ending of a key; a longer ending stands before one that it ends in.
_UNITS = {
    "_m_s2": "m/s²",
    "_m2_s3": "(m/s²)²/Hz",
    "_n_s_m": "N s/m",
    "_n_m": "N/m",
    "_kmh": "km/h",
    "_hz": "Hz",
    "_db": "dB",
    "_pct": "%",
    "_deg": "degrees",
    **{f"_{unit}": unit for unit in ("bpm", "rpm", "kg", "years", "mm", "ms", "m", "s")},
}
_STATED_OF_OCCUPANT = ("kind", "seat", "heart_rate_bpm", "breathing_rate_bpm")
_SURROUNDINGS = ("mounts", "distractors", "multipath", "interference")


def conditions(scenario: ScenarioRecord) -> list[str]:
    """Say what a scenario asked for, in a line for each part. A replay made none of it happen."""
    given = scenario.definition
    parts = {"Under test": wording.under_test_text(scenario) or ""}
    if given.get("replay"):
        parts["Recordings"] = _recordings(given["replay"])
    elif given:
        people = given.get("occupants") or filter(None, [given.get("occupant")])
        around = {key: given[key] for key in _SURROUNDINGS if key in given}
        parts |= {
            "In the cabin": "; ".join(map(_occupant, people)) or "nobody",
            "Events": "; ".join(map(_event, given.get("events") or ())),
            "Motion": _motion(given["vibration"]) if given.get("vibration") else "at rest",
            "Radar's mounting": _mount(given["mount"]) if given.get("mount") else "",
            "Surroundings": _listed(_changed(Scenario, around)),
        }
    parts |= {
        "Processing": _listed(
            _changed(Chain, given.get("chain"), "name") | _changed(Sensing, given.get("sensing"))
        ),
        "Windows": _windows(Windows.model_validate(given["windows"])) if "windows" in given else "",
        "Demands on the evidence": _listed(_changed(Validity, given.get("validity"))),
        "Sets of limits": _value(given.get("limit_sets") or []),
    }
    return [f"{heading}: {text}." for heading, text in parts.items() if text]


def _recordings(replay: Keys) -> str:
    files: list[tuple[str, type[BaseModel], Keys | None]] = [
        ("radar", RadarFile, replay.get("radar")),
        ("radar's reports", ReportsFile, replay.get("reports")),
        *(("reference", AlignedFile, keys) for keys in replay.get("references") or ()),
        ("acceleration", AlignedFile, replay.get("imu")),
    ]
    named = [
        _with(f"{role} from {PurePosixPath(keys['file']).name}", _changed(model, keys, "file"))
        for role, model, keys in files
        if keys
    ]
    others = _listed(_changed(Replay, replay, "radar", "reports", "references", "imu"))
    return "; ".join(filter(None, [*named, others]))


def _occupant(keys: Keys) -> str:
    kind, seat, heart_bpm, breathing_bpm = (
        _value(keys.get(key, Occupant.model_fields[key].default)) for key in _STATED_OF_OCCUPANT
    )
    text = f"one {kind} in the {seat} seat".replace("_", " ")
    text += f", planned at {heart_bpm} beats and {breathing_bpm} breaths a minute"
    return _with(text, _changed(Occupant, keys, *_STATED_OF_OCCUPANT))


def _event(keys: Keys) -> str:
    text = f"{keys['action'].replace('_', ' ')} at {keys['at_s']:g} s"
    text += f" for {keys['duration_s']:g} s" if keys.get("duration_s") else ""
    return _with(text, _changed(Event, keys, "action", "at_s", "duration_s"))


def _motion(keys: Keys) -> str:
    others = _changed(Vibration, keys, "seed")
    if not (keys.get("road_class") and keys.get("speed_kmh")):
        return _listed(others)
    text = f"a road of class {others.pop('road_class')} at {others.pop('speed_kmh'):g} km/h"
    return _with(text, others)


def _mount(keys: Keys) -> str:
    text = f"{keys['position']} position, aimed at the {keys['aim']}".replace("_", " ")
    return _with(text, _changed(Mount, keys, "position", "aim"))


def _windows(windows: Windows) -> str:
    return (
        f"{windows.heart_s:g} s for the heart and {windows.breathing_s:g} s for breathing, "
        f"one every {windows.step_s:g} s"
    )


def _changed(model: type[BaseModel], keys: Keys | None, *stated: str) -> dict[str, Any]:
    """Keep the keys that differ from the model's defaults, and are not among those `stated`."""
    defaults = model.model_construct().model_dump(mode="json", warnings=False)
    return {k: v for k, v in (keys or {}).items() if k not in stated and v != defaults.get(k)}


def _with(text: str, others: Keys) -> str:
    return f"{text} ({more})" if (more := _listed(others)) else text


def _listed(keys: Keys) -> str:
    return ", ".join(_phrases(keys))


def _phrases(keys: Keys) -> Iterator[str]:
    for key, value in keys.items():
        ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
        name = key.removesuffix(ending).replace("_", " ")
        if isinstance(value, bool):
            yield f"{'with' if value else 'without'} {name.removeprefix('use ')}"
        elif not (text := _value(value)):
            continue
        elif ending:
            yield f"{name} {text} {_UNITS[ending]}"
        else:
            yield f"{name} ({text})" if isinstance(value, dict | list) else f"{name} {text}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return _listed(value)
    if isinstance(value, list):
        return ("; " if value and isinstance(value[0], dict) else " and ").join(map(_value, value))
    if isinstance(value, str) and value.startswith(f"{INPUTS}/"):
        return PurePosixPath(value).name
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
