"""Opens recordings, captures and replays. A replay may name a capture, and a capture hold one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from dsp.frontend import range_profiles
from dsp.signals import AdcFrames, Recording, Span, Stream, Waveform
from dsp.vibration.recorded import find_clipping
from instruments.base.errors import InputError
from instruments.base.reading import EMULATED as EMULATED
from instruments.base.reading import Format, ReadOptions
from instruments.files.plausibility import without_implausible
from rig.capture.files.formats import find_file_format
from rig.capture.files.replay import align_replay, radar_quality, require_radar, with_reports
from rig.capture.manifest import MANIFEST, check_hashes, read_manifest
from rig.capture.store import Capture, is_capture, open_bench_capture
from rig.plan.replay import Replay
from rig.results.record import StreamQuality


def open_recording(path: Path | str, options: ReadOptions | None = None) -> Recording:
    """Read a file or folder of any supported format.

    Args:
        path: The file or folder. Its format is told by its content.
        options: What the file does not say of itself, such as its sample rate.

    Returns:
        Its streams. Whatever is wrong with it but not fatal is in `warnings`.

    Raises:
        InputError: It cannot be read, or is of no known format.
    """
    path = Path(path)
    found = find_format(path)
    try:
        recording = found.read(path, options or ReadOptions())
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read: {error.strerror}") from error
    if found != _CAPTURE_FORMAT:  # a bench's references are judged, not refused
        recording = without_implausible(path, recording)
    acceleration = recording.first("acceleration", Waveform)
    clipping = find_clipping(acceleration) if acceleration and found != _CAPTURE_FORMAT else []
    return replace(recording, format=found.name, warnings=(*recording.warnings, *clipping))


def find_format(path: Path) -> Format:
    return _CAPTURE_FORMAT if is_capture(path) else find_file_format(path)


def open_capture(folder: Path) -> Capture:
    """Check a capture's hashes, decode its raw data and align its streams.

    Args:
        folder: The folder that holds the capture's `manifest.json`.

    Returns:
        The capture, in scenario time. One that was cut short gives what it holds.

    Raises:
        InputError: A file is missing, damaged, or changed since it was recorded.
    """
    manifest = read_manifest(folder)
    check_hashes(folder, manifest)
    if manifest.replay is None:
        return open_bench_capture(folder, manifest)
    try:
        replay = Replay.model_validate(manifest.replay, context={"folder": folder})
    except ValidationError as error:
        raise InputError(f"{folder / MANIFEST}: {error.errors()[0]['msg']}") from None
    return Capture(manifest, *load_replay(replay))


def load_replay(replay: Replay) -> tuple[Recording, tuple[StreamQuality, ...]]:
    """Open a replay's files as one recording, whose time 0 is the radar's first frame.

    Returns:
        The aligned streams, and for each file how it was aligned and how much of it is missing.

    Raises:
        InputError: A file cannot be read, lacks its signal, or does not overlap the radar's.
    """
    radar, qualities = _open_samples(replay) if replay.radar else (None, ())
    if replay.reports:
        radar, quality = with_reports(radar, replay.reports)
        qualities += (quality,)
    assert radar is not None
    return align_replay(replay, radar, qualities, open_recording)


def _open_samples(replay: Replay) -> tuple[Recording, tuple[StreamQuality, ...]]:
    assert replay.radar is not None
    path = replay.radar.file
    capture = open_scenario(path) if is_capture(path) else None
    options = replay.radar.options(replay.radar_config)
    radar = capture.recording if capture else open_recording(path, options)
    require_radar(path, radar)
    return radar, capture.quality if capture else (radar_quality(path, radar),)


def open_scenario(folder: Path) -> Capture:
    """Open a capture without the marker's lead-in and lead-out. Its faults become warnings."""
    capture = open_capture(folder)
    recording, timing = capture.recording, capture.manifest.timing
    streams = recording.streams
    if timing is not None:
        streams = tuple(_within(stream, Span(0, timing.duration_s)) for stream in streams)
    warnings = (*recording.warnings, *capture.rig_faults, *capture.device_faults)
    warnings += (EMULATED,) if capture.manifest.emulated else ()
    return replace(capture, recording=replace(recording, streams=streams, warnings=warnings))


def _within(stream: Stream, span: Span) -> Stream:
    data = range_profiles(stream.data) if isinstance(stream.data, AdcFrames) else stream.data
    return replace(stream, data=data.crop(span))


_CAPTURE_FORMAT = Format(
    "vitalrig capture",
    lambda head: is_capture(head.path),
    lambda folder, _: open_scenario(folder).recording,
    lambda folder, _: sorted(path for path in folder.rglob("*") if path.is_file()),
)
