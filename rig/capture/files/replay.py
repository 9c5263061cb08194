"""Aligns a replay's files into one recording, whose time 0 is the radar's first frame."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import get_args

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
from instruments.base.reading import ReadOptions, option
from radar_fw.bus.decoding import LINK_STREAM
from rig.capture.files.align import place
from rig.capture.files.reports import open_reports
from rig.plan.replay import AlignedFile, Replay, ReportsFile
from rig.results.record import StreamQuality

REFERENCE_KINDS: tuple[StreamKind, ...] = (
    "ecg", "respiration", "beats", "heart_rate", "breathing_rate",
)  # fmt: skip
_REPORTED_KINDS = tuple(kind for kind in get_args(StreamKind) if kind.startswith("reported_"))
_RADAR_KINDS = ("radar", "point_cloud", *_REPORTED_KINDS)


def align_replay(
    replay: Replay,
    radar: Recording,
    qualities: tuple[StreamQuality, ...],
    open_file: Callable[[Path, ReadOptions], Recording],
) -> tuple[Recording, tuple[StreamQuality, ...]]:
    """Add a replay's references and accelerometer to its radar, on the radar's clock.

    Args:
        replay: The files, and how each is to be aligned.
        radar: The radar's recording.
        qualities: Those of the radar's recording. One is added for each other file.
        open_file: Opens each other file.
    """
    span = Span(0.0, radar_duration_s(radar))
    streams: list[Stream] = []
    warnings = list(radar.warnings)
    others = [(reference, REFERENCE_KINDS) for reference in replay.references]
    if replay.imu:
        others.append((replay.imu, ("acceleration",)))
    for other, kinds in others:
        name, recording = other.file.name, open_file(other.file, other.options())
        _require_kinds(other, recording, kinds)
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


def with_reports(radar: Recording | None, file: ReportsFile) -> tuple[Recording, StreamQuality]:
    """Read a file of reports, and put them in place of any that came with the radar's samples.

    Raises:
        InputError: The file cannot be read, or has no two reports after its `start_s`.
    """
    reports = open_reports(file)
    recording = reports.recording
    if not radar_duration_s(recording) > 0:
        raise InputError(
            f"{file.file}: holds fewer than two reports after {file.start_s:g} s; record for longer"
        )
    if radar is not None:
        kept = (stream for stream in radar.streams if stream.kind not in _REPORTED_KINDS)
        warnings = (*radar.warnings, *recording.warnings)
        recording = replace(radar, streams=(*kept, *recording.streams), warnings=warnings)
    return recording, StreamQuality(
        device=file.file.name,
        samples=reports.samples,
        lost=reports.lost,
        method="sets the time" if radar is None else "a common start",
        uncertainty_s=0 if radar is None else None,
    )


def radar_duration_s(recording: Recording) -> float:
    """Frames over frame rate. Reports at uneven times last until one step past the last.

    A bus log lasts at least to its last frame, so that a radar cannot shorten it by going silent.
    """
    if radars := recording.of_kind("radar"):
        return radars[0].data.span.end_s
    ends_s = [0.0, *(s.data.span.end_s for s in recording.streams if s.name == LINK_STREAM)]
    for stream in recording.streams:
        if stream.kind in _RADAR_KINDS and isinstance(stream.data, Readings):
            times_s = np.unique(stream.data.times_s)
            ends_s += [times_s[-1] + np.median(np.diff(times_s))] if len(times_s) > 1 else []
    return float(max(ends_s))


def require_radar(path: Path, recording: Recording) -> None:
    """Raise InputError unless the recording holds a radar's frames or reports."""
    if not radar_duration_s(recording) > 0:
        raise InputError(
            f"{path}: holds no radar frames ({_contents(recording)}); name the radar's file "
            "first, and others with --reference or --imu. In a plan, a log or table of what the "
            "radar reported goes under `replay.reports`. If columns hold its samples, give "
            f"{option('columns.i', 'NAME')} and columns.q, or columns.phase{_unread(recording)}"
        )


def radar_quality(path: Path, recording: Recording) -> StreamQuality:
    """Count the frames of a radar's file. Raises InputError if none can be used."""
    samples, lost = _counts(recording.streams[0], recording.streams[0].data.span)
    if lost == samples:
        raise InputError(f"{path}: no frame can be used: {'; '.join(recording.warnings)}")
    return StreamQuality(
        device=path.name, samples=samples, lost=lost, method="sets the time", uncertainty_s=0
    )


def _require_kinds(other: AlignedFile, recording: Recording, kinds: tuple[StreamKind, ...]) -> None:
    if not any(stream.kind in kinds and len(stream.data) for stream in recording.streams):
        role = "x" if kinds == ("acceleration",) else "ecg"
        raise InputError(
            f"{other.file}: no channel is named as {' or '.join(kinds)} ({_contents(recording)}); "
            f"say what it holds with {option('kind', 'KIND')} "
            f"or {option(f'columns.{role}', 'NAME')}{_unread(recording)}"
        )


def _unread(recording: Recording) -> str:
    """Why parts of a file were set aside, for the end of a message."""
    notes = [note for note in recording.warnings if note.startswith(("not read:", "not used:"))]
    return "".join(f". {note[0].upper()}{note[1:]}" for note in notes[:3])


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
