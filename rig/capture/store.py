"""Decodes and aligns a capture that was recorded on a bench."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dsp.signals import Recording, Stream, Waveform
from instruments.base.errors import InputError
from instruments.base.protocols import Decoded, RawCapture
from rig.bench.drivers import entry_class
from rig.capture.alignment import align
from rig.capture.manifest import (
    MANIFEST,
    STAMP,
    TARGET,
    Manifest,
    RecordedDevice,
    Timing,
)
from rig.results.record import StreamQuality


@dataclass(frozen=True)
class Capture:
    """An opened capture folder.

    Attributes:
        manifest: What the folder says of itself: bench, devices, scenario and hashes.
        recording: Every stream, in seconds from the start of the scenario.
        quality: For each device, the samples that were lost and how its clock was aligned.
        rig_faults: Faults of the bench, met while recording or found in the data.
        device_faults: Faults of the radar under test.
    """

    manifest: Manifest
    recording: Recording
    quality: tuple[StreamQuality, ...]
    rig_faults: tuple[str, ...] = ()
    device_faults: tuple[str, ...] = ()


def is_capture(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def open_bench_capture(folder: Path, manifest: Manifest) -> Capture:
    """Decode each device's raw data, and put all streams on the scenario's clock."""
    decoded = {name: decode_device(folder, each) for name, each in manifest.devices.items()}
    alignment = align(decoded, manifest.timing or _untriggered(decoded))
    streams: list[Stream] = []
    warnings = list(manifest.warnings)
    rig_faults, device_faults = list(manifest.rig_faults), list(manifest.device_faults)
    for name, each in decoded.items():
        quality, device = alignment.devices[name], manifest.devices[name]
        for stream in each.recording.retime(quality.offset_s, quality.scale).streams:
            label = name if stream.kind == "radar" else f"{name}.{stream.name}"
            streams.append(replace(stream, name=label, seat=stream.seat or device.seat))
        warnings += [f"{name}: {warning}" for warning in each.recording.warnings]
        blamed = device_faults if entry_class(device.driver).role == "radar" else rig_faults
        blamed += [f"{name}: {fault}" for fault in each.device_faults]
    if manifest.target_axis is not None:
        start_s, rate_hz = manifest.target_axis
        target = Waveform(np.load(folder / TARGET, allow_pickle=False), rate_hz, start_s, "m")
        streams.append(Stream("table", "displacement", target.retime(0, alignment.generator_scale)))
    if not manifest.complete:
        warnings.append("the capture ended before its planned end")
    recording = Recording(manifest.format, tuple(streams), tuple(warnings))
    qualities = tuple(alignment.devices.values())
    return Capture(manifest, recording, qualities, tuple(rig_faults), tuple(device_faults))


def decode_device(folder: Path, device: RecordedDevice) -> Decoded:
    """Decode one device's data, on its own clock. Its files may still be growing."""
    try:
        data = (folder / device.stamps).read_bytes()
        size = (folder / device.raw).stat().st_size
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from error
    stamps = np.frombuffer(data, STAMP, count=len(data) // STAMP.itemsize)
    stamps = stamps[stamps["offset"] + stamps["length"] <= size]  # a power cut can lose the data
    offsets, lengths = (stamps[column].astype(np.int64) for column in ("offset", "length"))
    raw = RawCapture(
        folder / device.raw, device.settings, stamps["host_s"].copy(), offsets, lengths
    )
    try:
        return entry_class(device.driver).decode(raw)
    except Exception as error:
        error.add_note(f"while decoding {device.raw}")
        raise


def _untriggered(decoded: dict[str, Decoded]) -> Timing:
    """For a capture that ended before its scenario began: time counts from the first data."""
    first_s = min((float(d.host_s[0]) for d in decoded.values() if len(d.host_s)), default=0.0)
    return Timing(trigger_host_s=first_s, duration_s=0.0, max_latency_s=1.0)
