"""What a verdict on rates would hide: stuck or copied output, and reports that were not judged."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from dsp.estimates import RateWindow, ReferenceRates
from dsp.signals import FloatArray, Readings, Span, StreamKind
from rig.measure.metric import MetricGroup, MetricResults

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_REPORTED: dict[str, StreamKind] = {
    "heart_rate": "reported_heart_rate",
    "breathing_rate": "reported_breathing_rate",
}
_DECISIONS: dict[StreamKind, str] = {
    "reported_presence": "presence",
    "reported_child_present": "child_presence",
    "reported_occupancy": "occupancy",
    "reported_seat_class": "occupancy",
}
_MIN_CHANGE_BPM = 1.5  # of the reference, which output in whole numbers would have to follow
_MIN_STUCK_S = 30.0  # for output that is constant in only a part of the scenario
_MIN_PART_CHANGE_BPM = 5.0  # of the reference in that part; a device may smooth less than this
_SAME_BEAT_S = 1e-4
_MIN_DISTINCT = 5  # values of a reference, for equal readings to be no coincidence
_MIN_COPIED = 0.95  # of the readings


def _bpm(windows: tuple[RateWindow, ...]) -> FloatArray:
    return np.array([window.bpm for window in windows], dtype=np.float64)


def _stuck(rate: str, evidence: Evidence, reference: ReferenceRates) -> Iterator[str]:
    given, true = _bpm(getattr(evidence.vitals, rate)), _bpm(reference.rate)
    both = np.isfinite(given) & np.isfinite(true)
    steps = np.flatnonzero(np.abs(np.diff(given[both])) >= 1e-6) + 1
    for constant in np.split(np.flatnonzero(both), steps):
        if len(constant) <= 2:
            continue
        span = Span(reference.rate[constant[0]].start_s, reference.rate[constant[-1]].end_s)
        if len(steps):
            moved = (
                span.duration_s >= _MIN_STUCK_S and np.ptp(true[constant]) >= _MIN_PART_CHANGE_BPM
            )
        else:
            moved = np.ptp(true[constant]) >= _MIN_CHANGE_BPM
        if moved:
            when = f" from {span.start_s:.0f} to {span.end_s:.0f} s" if len(steps) else ""
            yield (
                f"{rate}: the output is constant at {given[constant[0]]:.4g}{when} while the "
                f"reference moves from {true[constant].min():.1f} to {true[constant].max():.1f}; "
                "it may be stuck"
            )
            return


def _copied(rate: str, evidence: Evidence) -> Iterator[str]:
    """Yield a reason if the output is the reference, by its file or by its content."""
    if evidence.outputs.timed is None:
        return
    given, file = evidence.outputs.timed.of(rate), evidence.scenario.chain.rates
    for stream in evidence.recording.streams:
        if stream.kind == rate and isinstance(stream.data, Readings) and len(stream.data) > 1:
            copied = _copied_values(given, stream.data)
            # A good device may match a reference of whole numbers. Nothing matches its decimals.
            telling = len(np.unique(copied)) >= _MIN_DISTINCT and (file or np.any(copied % 1))
            same_file = len(copied) and file and stream.name.startswith(f"{file.name}.")
            if telling or same_file:
                yield (
                    f"{rate}: the output is a copy of the reference {stream.name}, so it tests "
                    "nothing; name the algorithm's own output"
                )


def _copied_beats(evidence: Evidence) -> Iterator[str]:
    """Yield a reason if the output's beats are those of a reference whose intervals vary."""
    given_s = evidence.vitals.beats_s
    if len(np.unique(np.diff(given_s).round(3))) < _MIN_DISTINCT:
        return
    for stream in evidence.recording.of_kind("beats"):
        if isinstance(stream.data, Readings) and len(true_s := stream.data.times_s):
            nearest = np.searchsorted(true_s, given_s - _SAME_BEAT_S).clip(0, len(true_s) - 1)
            if np.mean(np.abs(true_s[nearest] - given_s) <= _SAME_BEAT_S) >= _MIN_COPIED:
                yield (
                    f"the output's beats are a copy of the reference {stream.name}, so they test "
                    "nothing; name the algorithm's own output"
                )


def _copied_values(given: Readings, reference: Readings) -> FloatArray:
    """Return the readings if nearly all equal the reference's, by time or in order. Else none."""
    bpm, true = np.ravel(given.values), np.ravel(reference.values)
    nearest = np.searchsorted(reference.times_s, given.times_s - 1e-6).clip(0, len(true) - 1)
    stated = bpm > 0
    for counterpart in (true[nearest], np.resize(true, len(bpm))):
        equal = np.isclose(bpm, counterpart, rtol=1e-9, atol=0)[stated]
        if stated.any() and equal.mean() >= _MIN_COPIED:
            return bpm[stated]
    return np.empty(0)


def _not_judged(rate: str, evidence: Evidence, reference: ReferenceRates | None) -> Iterator[str]:
    from dsp.references.readings import window_readings

    stream = next((s for s in evidence.radar_streams if s.kind == _REPORTED[rate]), None)
    if stream is None or not isinstance(stream.data, Readings):
        return
    if not np.any(stream.data.crop(evidence.span).values > 0):
        return
    off = ""
    if reference is not None:
        windows = window_readings(stream.data, [w.span for w in reference.rate], stream.cycle_s)
        errors = np.abs(_bpm(windows) - _bpm(reference.rate))
        if np.isfinite(errors).any():
            off = f" and were {np.nanmean(errors):.3g} bpm off (mean absolute error)"
    yield (
        f"{rate}: the rates that the radar's firmware reported were not judged{off}; the verdict "
        f"is about {evidence.scenario.chain.in_words}. Set `chain: firmware` to judge them"
    )


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if span != evidence.span:
        return MetricResults()
    limited = {name.partition(".")[0] for name in evidence.scenario.limited_metrics()}
    in_place_of_device = evidence.scenario.chain.under_test != "device"
    references = {
        "heart_rate": evidence.heart_reference,
        "breathing_rate": evidence.breathing_reference,
    }
    warnings: list[str] = []
    invalid: list[str] = []
    for rate, reference in references.items():
        if in_place_of_device:
            warnings += _not_judged(rate, evidence, reference)
        if reference is not None and rate in limited:
            warnings += _stuck(rate, evidence, reference)
            invalid += _copied(rate, evidence)
    if limited & {"beat_interval", "hrv"}:
        invalid += _copied_beats(evidence)
    if in_place_of_device:
        sent = {_DECISIONS.get(stream.kind) for stream in evidence.radar_streams}
        warnings += [
            f"{family}: the radar's own decisions were not judged; set `chain: firmware` for that"
            for family in sorted(limited & sent)
        ]
    return MetricResults(invalid=tuple(invalid), warnings=tuple(warnings))


METRIC_GROUP = MetricGroup((), _measure)
