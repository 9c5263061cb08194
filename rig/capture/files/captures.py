"""The rig's own capture folders, opened like any other recording."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from dsp.frontend import range_profiles
from dsp.signals import AdcFrames, Span, Stream
from instruments.base.reading import Format
from rig.capture.store import Capture, is_capture, open_capture

EMULATED = "recorded on the twin: every signal in it is emulated"


def open_scenario(folder: Path) -> Capture:
    """A capture without the marker's lead-in and lead-out, and with its faults as warnings."""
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


FORMAT = Format(
    "vitalrig capture",
    lambda head: is_capture(head.path),
    lambda folder, _: open_scenario(folder).recording,
    lambda folder, _: sorted(path for path in folder.rglob("*") if path.is_file()),
)
