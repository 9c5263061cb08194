"""Finds where a separately recorded file lies on the radar's clock."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, timedelta, timezone

from dsp.alignment import events
from dsp.frontend import as_radar_signal
from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import option
from rig.plan.replay import AlignedFile

_BY_CONTENT = {
    "tap": ("a tap", events.by_tap),
    "breath_hold": ("a breath-hold", events.by_breath_hold),
    "vital_signs": ("matching the vital signs", events.by_vital_signs),
}


@dataclass(frozen=True)
class Placement:
    method: str
    offset_s: float  # the radar's time at the file's time 0
    uncertainty_s: float | None = None
    notes: tuple[str, ...] = ()


def place(radar: Recording, recording: Recording, file: AlignedFile) -> Placement:
    if file.offset_s is not None:
        return Placement("a stated offset", file.offset_s)
    stamped = radar.started_at is not None and recording.started_at is not None
    if file.align == "timestamps" or (file.align is None and stamped):
        return Placement("timestamps", _between_starts_s(radar, recording, file))
    if file.align in _BY_CONTENT:
        return _by_content(radar, recording, file)
    if file.align == "start":
        return Placement("a common start", 0.0)
    note = (
        "its time 0 was taken to be the radar's first frame; if it is not, give "
        f"{option('offset_s', 'SECONDS')}, and if it is, align=start"
    )
    return Placement("an assumed common start", 0.0, notes=(note,))


def _by_content(radar: Recording, recording: Recording, file: AlignedFile) -> Placement:
    method, find = _BY_CONTENT[str(file.align)]
    try:
        if not (radars := radar.of_kind("radar")):
            raise events.NotFoundError("the radar's file holds no signal to find it in")
        match = find(as_radar_signal(radars[0].data), recording.retime(0, file.clock_scale))
    except events.NotFoundError as error:
        raise InputError(
            f"{file.file}: cannot be aligned by {method}: {error}. Read the offset off a plot and "
            f"give {option('offset_s', 'SECONDS')}"
        ) from None
    return Placement(method, match.offset_s, match.uncertainty_s, (match.detail,))


def _between_starts_s(radar: Recording, recording: Recording, file: AlignedFile) -> float:
    if radar.started_at is None or recording.started_at is None:
        which = "the radar's file" if radar.started_at is None else "it"
        raise InputError(
            f"{file.file}: cannot be aligned by timestamps, since {which} does not say when it "
            f"began; give {option('offset_s', 'SECONDS')}"
        )
    starts = [radar.started_at, recording.started_at]
    if len(zones := [start.tzinfo for start in starts if start.tzinfo]) == 1:
        zone = zones[0]  # a zone other than UTC is the lab's own, and so that of the other file
        if file.utc_offset_h is not None:
            zone = timezone(timedelta(hours=file.utc_offset_h))
        elif zone is UTC:
            raise InputError(
                f"{file.file}: one of it and the radar's file is stamped in UTC and the other in "
                f"local time; give {option('utc_offset_h', 'HOURS')}"
            )
        starts = [start if start.tzinfo else start.replace(tzinfo=zone) for start in starts]
    return (starts[1] - starts[0]).total_seconds()
