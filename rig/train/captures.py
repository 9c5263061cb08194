"""Turns capture folders into labelled examples. A capture's scenario is its label."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from instruments.base.errors import InputError
from rig.capture.files import open_capture, radar_duration_s
from rig.capture.manifest import MANIFEST
from rig.capture.store import is_capture
from rig.measure.evidence import Evidence
from rig.measure.plans import validate_scenario
from rig.model import updated
from rig.train.fit import Labelled
from rig.train.tasks import Training


def find_captures(paths: Sequence[Path]) -> list[Path]:
    """Each capture at or below these folders, once."""
    found: dict[Path, None] = {}
    for path in paths:
        below = [path] if is_capture(path) else sorted(m.parent for m in path.rglob(MANIFEST))
        if not below:
            raise InputError(f"{path}: holds no capture; name the folders that `rig run` wrote")
        found |= dict.fromkeys(folder.resolve() for folder in below)
    return list(found)


def read_labelled(training: Training, folder: Path) -> Labelled | None:
    """Read a capture's labelled examples. Returns None if it was cut short or met a fault."""
    capture = open_capture(folder)
    manifest = capture.manifest
    if not manifest.complete or capture.rig_faults or capture.device_faults:
        return None
    try:
        scenario = validate_scenario(manifest.scenario)
    except ValidationError:
        raise InputError(
            f"{folder}: has no scenario to take labels from; record or replay it through a plan"
        ) from None
    if scenario.replay is not None and scenario.occupants is None:
        raise InputError(f"{folder}: a replay is labelled by `occupants`; list them in its plan")
    if scenario.replay is not None:  # the labels hold for the scenario's length and no further
        length_s = min(scenario.duration_s, radar_duration_s(capture.recording))
        scenario = updated(scenario, duration_s=length_s)
    try:
        evidence = Evidence(scenario, capture.recording)
        return Labelled.of(training, evidence, manifest.emulated, manifest.seed)
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
