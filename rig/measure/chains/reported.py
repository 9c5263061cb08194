"""Timestamped rates and decisions, from a radar's firmware or a user's file, as outputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.answers import NO, NO_ANSWER, YES, Answers
from dsp.estimates import VitalSigns, Windowing
from dsp.references.readings import window_readings
from dsp.signals import SEAT_CLASSES, Readings, Span, Stream, StreamKind
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from rig.measure.outputs import NO_READINGS, OCCUPIED, Outputs, TimedRates

_AS_REPORTED: dict[StreamKind, StreamKind] = {
    "heart_rate": "reported_heart_rate",
    "breathing_rate": "reported_breathing_rate",
}
_LABELS: dict[StreamKind, Sequence[str]] = {
    "reported_presence": (NO, YES),
    "reported_child_present": (NO, YES),
    "reported_occupancy": ("empty", OCCUPIED),
    "reported_seat_class": SEAT_CLASSES,
}


def windowed(timed: TimedRates, windowing: Windowing, span: Span, delay_s: float) -> VitalSigns:
    """Give each window its rate, taking each reading as made `delay_s` earlier."""
    heart, breathing = (
        window_readings(timed.of(rate).retime(-delay_s), windows, timed.cycles_s.get(rate))
        for rate, windows in (
            ("heart_rate", windowing.heart(span)),
            ("breathing_rate", windowing.breathing(span)),
        )
    )
    # One stray reading is too little for a window's rate, but it does claim a person.
    judged = windowing.span or span
    both = (timed.heart_rate, timed.breathing_rate)
    presence = any(np.any(readings.crop(judged).values > 0) for readings in both)
    return VitalSigns(presence, heart, breathing, timed.beats_s)


def with_presence(outputs: Outputs, presence: Answers | None, span: Span) -> Outputs:
    """Let answers on presence, if there are any, overrule what the rates imply."""
    if presence is None:
        return outputs
    found = presence.first(presence.labels == YES, span) is not None
    return replace(outputs, presence=presence, vitals=replace(outputs.vitals, presence=found))


def presence_implied(timed: TimedRates, delay_s: float) -> Answers:
    """Read each rate as somebody, and each report without one as nobody."""
    both = (timed.heart_rate, timed.breathing_rate)
    times_s = np.unique(np.concatenate([readings.times_s for readings in both]))
    rated_s = np.concatenate([each.times_s[np.ravel(each.values) > 0] for each in both])
    return Answers.reported(times_s - delay_s, np.where(np.isin(times_s, rated_s), YES, NO), None)


def reported_outputs(
    streams: Sequence[Stream], windowing: Windowing, span: Span, delay_s: float
) -> Outputs:
    """Turn `reported_*` streams into outputs. Of several of one kind and seat, the first counts.

    Args:
        streams: Those of the radar under test, or of a file.
        windowing: The windows that each get one rate.
        span: The time to cover, unless `windowing` has its own.
        delay_s: The stated delay of the rates. Decisions count from when they came.
    """
    first: dict[StreamKind, Stream] = {}
    by_seat: dict[str, dict[StreamKind, Answers]] = {}
    for stream in streams:
        first.setdefault(stream.kind, stream)
        of_a_seat = stream.kind in ("reported_occupancy", "reported_seat_class")
        if of_a_seat and stream.seat and (answers := _answers(stream)):
            by_seat.setdefault(stream.seat, {}).setdefault(stream.kind, answers)
    rates = {str(rate): first.get(kind) for rate, kind in _AS_REPORTED.items()}
    timed = TimedRates(
        _readings(rates["heart_rate"]),
        _readings(rates["breathing_rate"]),
        _readings(first.get("beats")).times_s,
        {rate: stream.cycle_s for rate, stream in rates.items() if stream},
    )
    vitals = windowed(timed, windowing, span, delay_s)
    if any(rates.values()) and not len(timed.heart_rate) + len(timed.breathing_rate):
        vitals = replace(vitals, warnings=("the device reported no rates",))
    outputs = Outputs(
        vitals,
        timed,
        child_present=_answers(first.get("reported_child_present")),
        occupancy={seat: tuple(kinds.values()) for seat, kinds in by_seat.items()},
    )
    return with_presence(outputs, _answers(first.get("reported_presence")), span)


def _readings(stream: Stream | None) -> Readings:
    return stream.data if stream and isinstance(stream.data, Readings) else NO_READINGS


def _answers(stream: Stream | None) -> Answers | None:
    """Name each of a stream's values. One that is not a known code is no answer."""
    if stream is None:
        return None
    readings, names = _readings(stream), _LABELS[stream.kind]
    values = np.ravel(readings.values)
    codes = np.where(np.isin(values, np.arange(len(names))), values, len(names))
    labels = np.array([*names, NO_ANSWER])[codes.astype(np.int64)]
    return Answers.reported(readings.times_s, labels, stream.cycle_s)


def span_of(streams: Sequence[Stream]) -> Span:
    """From the first report to one step past the last, as a recording lasts frames / rate."""
    reports = (_readings(s).times_s for s in streams if s.kind.startswith("reported_"))
    times_s = np.unique(np.concatenate([np.empty(0), *reports]))
    if len(times_s) < 2:
        return Span(0, 0)
    return Span(float(times_s[0]), float(times_s[-1] + np.median(np.diff(times_s))))


def read_outputs_file(path: Path) -> list[Stream]:
    """Read the table that a user's algorithm wrote, as `reported_*` streams and beats.

    Unlike a reference it is not checked for plausibility: an absurd reading is there to be judged.
    """
    from rig.capture.files.opening import find_format

    try:
        table = find_format(path).read(path, ReadOptions())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    streams = [
        replace(stream, kind=_AS_REPORTED.get(stream.kind, stream.kind))
        for stream in table.streams
        if isinstance(stream.data, Readings)
    ]
    if not any(stream.kind.startswith("reported_") for stream in streams):
        raise InputError(
            f"{path}: holds no timestamped rates; it needs the column time_s, with "
            "heart_rate_bpm, breathing_rate_bpm or both"
        )
    return streams
