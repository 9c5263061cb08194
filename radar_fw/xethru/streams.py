"""A XeThru's frames and reports as streams on its own clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dsp.signals import RadarSignal, Recording, Stream
from instruments.base.protocols import Decoded, RawCapture
from radar_fw.counters import Timeline, timeline
from radar_fw.reported import reported_streams
from radar_fw.serial_capture import decoded
from radar_fw.xethru.framing import MessageScanner
from radar_fw.xethru.messages import Frame, ReportedRates, parse_message

_DAMAGED_ABOVE = 100  # times the usual peak of a frame; frames have no checksum


def radar_signal(frames: Sequence[Frame], frame_rate_hz: float) -> RadarSignal:
    """Frames that are missing, damaged or of another length are marked incomplete."""
    return _signal(frames, _timeline(frames), frame_rate_hz)


def decode_capture(raw: RawCapture) -> Decoded:
    """Decode recorded XeThru messages.

    A report is dated by the frame before it.
    """
    frames: list[Frame] = []
    ends: list[int] = []
    reports: list[tuple[int, ReportedRates]] = []
    for message in MessageScanner().feed(raw.path.read_bytes(), final=True):
        content = parse_message(message.data)
        if isinstance(content, Frame):
            frames.append(content)
            ends.append(message.end)
        elif content is not None:
            reports.append((len(frames) - 1, content))

    settings, line = raw.settings, _timeline(frames)
    radar = _signal(frames, line, settings["frame_rate_hz"])
    if radar.carrier_hz is None:  # only the profiles' frames say where they lie
        radar = replace(radar, carrier_hz=settings["carrier_hz"], first_bin_m=settings["start_m"])
    streams = [Stream("radar", "radar", radar)]
    if settings["output"] == "respiration":
        frame_of = dict(zip(line.kept.tolist(), line.frames.tolist(), strict=True))
        dated = dict(sorted({frame_of[i]: r for i, r in reports if i in frame_of}.items()))
        bpm = np.array([rates.breathing_bpm for rates in dated.values()])
        streams += reported_streams(np.array(list(dated)) / radar.frame_rate_hz, None, bpm)
    sound = np.arange(len(radar)) if radar.complete is None else np.flatnonzero(radar.complete)
    noisy = {frame: radar.iq[frame, :16].tobytes() for frame in sound.tolist()}
    recording = Recording("xethru", tuple(streams))
    return decoded(raw, recording, line, [ends[i] for i in line.kept], len(sound), noisy)


def _timeline(frames: Sequence[Frame]) -> Timeline:
    return timeline(np.array([frame.counter for frame in frames], np.int64))


def _mode(values: Iterable[float | None]) -> float | None:
    return next((value for value, _ in Counter(values).most_common(1)), None)


def _signal(frames: Sequence[Frame], line: Timeline, frame_rate_hz: float) -> RadarSignal:
    bins = int(_mode(len(frame.iq) for frame in frames) or 1)
    iq = np.zeros((line.length, bins, 1), np.complex64)
    complete = np.zeros(line.length, np.bool_)
    for index, at in zip(line.kept, line.frames, strict=True):
        if len(frames[index].iq) == bins:
            iq[at, :, 0], complete[at] = frames[index].iq, True
    with np.errstate(all="ignore"):
        peaks = np.abs(iq).max(axis=(1, 2))
    complete &= np.isfinite(peaks)
    if complete.any():
        complete &= peaks <= _DAMAGED_ABOVE * float(np.median(peaks[complete]))
    iq[~complete] = 0
    return RadarSignal(
        iq.conj(),
        frame_rate_hz,
        carrier_hz=_mode(frame.carrier_hz for frame in frames),
        bin_length_m=_mode(frame.bin_length_m for frame in frames),
        first_bin_m=_mode(frame.first_bin_m for frame in frames) or 0.0,
        complete=None if complete.all() else complete,
    )
