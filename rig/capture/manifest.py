"""`manifest.json`, which says what the files of a capture folder are."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from instruments.base.errors import InputError
from rig.model import updated
from rig.results.record import RULES, DeviceRecord, Stored, StreamQuality
from rig.results.storage import read_stored, sha256_of, write_stored

MANIFEST = "manifest.json"
TARGET = "target.npy"  # (samples, 3) in m: what the table was asked to do

# One row of a `.stamps` file: when a chunk arrived, and where it lies in the raw file.
STAMP = np.dtype([("host_s", "<f8"), ("offset", "<u8"), ("length", "<u4")])

FileName = Annotated[str, Field(pattern=r"^\w[\w.-]*$")]


class RecordedDevice(Stored):
    driver: str
    raw: FileName
    stamps: FileName
    settings: dict[str, Any]  # what its decoder needs besides the bytes
    seat: str | None = None


class Timing(Stored):
    """What alignment needs to know of the bench."""

    trigger_host_s: float  # when the lead-in began
    duration_s: float
    max_latency_s: float
    marker: bool = False
    reflector_range_m: float | None = None
    reflector_delay_s: float = 0.0


class Manifest(Stored):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    format: Literal["vitalrig capture"] = "vitalrig capture"
    started_at: datetime
    emulated: bool = False
    complete: bool = False  # recorded to the planned end
    stopped: str | None = None  # why not, where no fault is the reason
    bench: str | None = None
    scenario: dict[str, Any] | None = None
    plan_sha256: str | None = None  # of the plan file that the scenario came from
    rules: int = RULES  # in force when it was recorded
    seed: int | None = None
    identities: tuple[DeviceRecord, ...] = ()
    devices: dict[str, RecordedDevice] = Field(default_factory=dict)
    timing: Timing | None = None
    target_axis: tuple[float, float] | None = None  # start_s and rate_hz of the TARGET file
    replay: dict[str, Any] | None = None  # for imported files; paths count from this folder
    rig_faults: tuple[str, ...] = ()
    device_faults: tuple[str, ...] = ()  # of the radar under test
    warnings: tuple[str, ...] = ()
    alignment: tuple[StreamQuality, ...] = ()  # as first fitted; opening fits it again
    sha256: dict[str, str] = Field(default_factory=dict)  # empty after a crash


def read_manifest(folder: Path) -> Manifest:
    manifest = read_stored(folder / MANIFEST, Manifest)
    return manifest if "rules" in manifest.model_fields_set else updated(manifest, rules=1)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_stored(folder / MANIFEST, manifest)


def seal(folder: Path, manifest: Manifest) -> Manifest:
    """Write the manifest with the hash of every other file in the folder."""
    files = sorted(p for p in folder.rglob("*") if p.is_file() and p != folder / MANIFEST)
    hashes = {path.relative_to(folder).as_posix(): sha256_of(path) for path in files}
    sealed = updated(manifest, sha256=hashes)
    write_manifest(folder, sealed)
    return sealed


def check_hashes(folder: Path, manifest: Manifest) -> None:
    for name, digest in manifest.sha256.items():
        path = folder / name
        if not path.is_file() or not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{path}: missing from its capture; was it pruned or not copied?")
        if sha256_of(path) != digest:
            raise InputError(f"{path}: changed since it was recorded; restore it from a backup")
