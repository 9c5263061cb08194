"""Opens a replay's files as one recording, whose time 0 is the radar's first frame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dsp.signals import (
    AdcFrames,
    RadarSignal,
    Readings,
    Recording,
    Span,
    Stream,
    StreamKind,
    Waveform,
)
from instruments.base.errors import InputError
from instruments.base.reading import option
from rig.capture.files.align import place
from rig.capture.files.captures import open_scenario
from rig.capture.files.formats import open_recording
from rig.capture.store import is_capture
from rig.plan.replay import AlignedFile, Replay
from rig.results.record import StreamQuality

REFERENCE_KINDS: tuple[StreamKind, ...] = (
    "ecg", "respiration", "beats", "heart_rate", "breathing_rate",
)  # fmt: skip
_RADAR_KINDS = ("radar", "point_cloud", "reported_heart_rate", "reported_breathing_rate")


def load_replay(replay: Replay) -> tuple[Recording, tuple[StreamQuality, ...]]:
    """The aligned streams, and for each file how it was aligned and how much of it is missing."""
    radar, qualities = _open_radar(replay)
    span = Span(0.0, radar_duration_s(radar))
    streams: list[Stream] = []
    warnings = list(radar.warnings)
    others = [(reference, REFERENCE_KINDS) for reference in replay.references]
    for other, kinds in others + ([(replay.imu, ("acceleration",))] if replay.imu else []):
        name, recording = other.file.name, _open_other(other, kinds)
        placement = place(radar, recording, other)
        moved = recording.retime(placement.offset_s, other.clock_scale).streams
        used = [stream for stream in moved if stream.kind in (*kinds, "acceleration")]
        if not any(stream.data.span.overlap_s(span) > 0 for stream in used):
            raise InputError(
                f"{other.file}: aligned by {placement.method}, it runs from "
                f"{used[0].data.span.start_s:.1f} to {used[0].data.span.end_s:.1f} s and misses "
                f"the radar's 0 to {span.end_s:.1f} s. Check that they belong together, or give "
                f"{option('offset_s', 'SECONDS')}"
            )
        streams += [replace(s, name=f"{name}.{s.name}", seat=other.seat) for s in used]
        warnings += [f"{name}: {note}" for note in (*recording.warnings, *placement.notes)]
        samples, lost = _counts(used[0], span)
        qualities += (
            StreamQuality(
                device=name,
                samples=samples,
                lost=lost,
                method=placement.method,
                offset_s=placement.offset_s,
                scale=other.clock_scale,
                uncertainty_s=placement.uncertainty_s
                if other.uncertainty_s is None
                else other.uncertainty_s,
            ),
        )
    constants: dict[StreamKind, float | None] = {
        "heart_rate": replay.heart_rate_bpm,
        "breathing_rate": replay.breathing_rate_bpm,
    }
    for kind, bpm in constants.items():
        if bpm is not None:
            streams.append(
                Stream(f"stated {kind}", kind, Readings(np.zeros(1), np.array([bpm]), "bpm"))
            )
            warnings.append(f"{kind}: a constant {bpm:g} a minute was stated as a reference")
    # Files that the user named come before any references that a capture brought along.
    own = [stream for stream in radar.streams if stream.kind in _RADAR_KINDS]
    brought = [stream for stream in radar.streams if stream.kind not in _RADAR_KINDS]
    return replace(radar, streams=(*own, *streams, *brought), warnings=tuple(warnings)), qualities


def radar_duration_s(recording: Recording) -> float:
    """Frames over frame rate. Reports at uneven times last until one step past the last."""
    if radars := recording.of_kind("radar"):
        return radars[0].data.span.end_s
    ends_s = [0.0]
    for stream in recording.streams:
        if stream.kind in _RADAR_KINDS and isinstance(stream.data, Readings):
            times_s = np.unique(stream.data.times_s)
            ends_s += [times_s[-1] + np.median(np.diff(times_s))] if len(times_s) > 1 else []
    return float(max(ends_s))


def _open_radar(replay: Replay) -> tuple[Recording, tuple[StreamQuality, ...]]:
    path = replay.radar.file
    capture = open_scenario(path) if is_capture(path) else None
    options = replay.radar.options(replay.radar_config)
    recording = capture.recording if capture else open_recording(path, options)
    if not radar_duration_s(recording) > 0:
        raise InputError(
            f"{path}: holds no radar frames ({_contents(recording)}); name the radar's file "
            "first, and others with --reference or --imu"
        )
    if capture:
        return recording, capture.quality
    samples, lost = _counts(recording.streams[0], recording.streams[0].data.span)
    if lost == samples:
        raise InputError(f"{path}: no frame can be used: {'; '.join(recording.warnings)}")
    method = "sets the time"
    return recording, (
        StreamQuality(device=path.name, samples=samples, lost=lost, method=method, uncertainty_s=0),
    )


def _open_other(other: AlignedFile, kinds: tuple[StreamKind, ...]) -> Recording:
    recording = open_recording(other.file, other.options())
    if not any(stream.kind in kinds and len(stream.data) for stream in recording.streams):
        role = "x" if kinds == ("acceleration",) else "ecg"
        raise InputError(
            f"{other.file}: no channel is named as {' or '.join(kinds)} ({_contents(recording)}); "
            f"say what it holds with {option('kind', 'KIND')} "
            f"or {option(f'columns.{role}', 'NAME')}"
        )
    return recording


def _contents(recording: Recording) -> str:
    return "it has " + (", ".join(repr(s.name) for s in recording.streams[:12]) or "no signal")


def _counts(stream: Stream, span: Span) -> tuple[int, int]:
    """Samples, and those of them that are missing."""
    data = stream.data
    if isinstance(data, RadarSignal | AdcFrames):
        return len(data), 0 if data.complete is None else int(np.sum(~data.complete))
    if isinstance(data, Waveform) and len(inside := data.crop(span)):
        return len(inside), int(np.isnan(inside.values.reshape(len(inside), -1)).any(axis=1).sum())
    return len(data), 0
