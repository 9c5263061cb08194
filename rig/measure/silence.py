"""Finds gaps in the reports on a bus, and whose fault each is, alike live and in a log."""

from __future__ import annotations

import numpy as np

from dsp.signals import Readings, Span, Stream
from radar_fw.bus.decoding import LINK_STREAM
from rig.measure.evidence import Evidence
from rig.plan.silence import max_silence_s, sleep_spans

_EDGE_S = 0.5  # frames this near the ends of a gap may have been on their way
_MIN_STEPS, _MIN_STEADY_SHARE = 20, 0.9  # for a cycle that is not stated to be taken from the log


def find_silences(evidence: Evidence) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Check each stream of reports against its cycle, from its first report on.

    Returns:
        The radar's faults, for gaps in which other frames came, and the rig's, for the others.
    """
    of_the_radar: dict[Span, str] = {}
    of_the_rig: dict[Span, str] = {}
    for link in evidence.recording.of_kind("other"):
        if link.name.rpartition(".")[2] != LINK_STREAM or not isinstance(link.data, Readings):
            continue
        device = link.name.removesuffix(LINK_STREAM)
        for stream in evidence.recording.streams:
            cycle_s = _cycle_s(stream) if stream.name.startswith(device) else None
            if not cycle_s or not (gap := _first_gap(stream, cycle_s, evidence)):
                continue
            found = (
                f"{stream.name}: no report from {gap.start_s:.1f} to {gap.end_s:.1f} s, against a "
                f"{'stated' if stream.cycle_s else 'steady'} cycle of {cycle_s:g} s"
            )
            if link.data.crop(Span(gap.start_s + _EDGE_S, gap.end_s - _EDGE_S)).values.any():
                of_the_radar.setdefault(gap, f"{found}, though other frames came")
            else:
                of_the_rig.setdefault(gap, f"{found}, and no other frame either; check the bus")
    return tuple(of_the_radar.values()), tuple(of_the_rig.values())


def _cycle_s(stream: Stream) -> float | None:
    """Return the stated cycle, or else the step that nearly all reports keep."""
    data = stream.data
    if stream.cycle_s or not stream.kind.startswith("reported_") or not isinstance(data, Readings):
        return stream.cycle_s
    if len(steps_s := np.diff(data.times_s)) < _MIN_STEPS:
        return None
    usual_s = float(np.median(steps_s))
    steady = np.mean(np.abs(steps_s - usual_s) < usual_s / 2) >= _MIN_STEADY_SHARE
    return round(usual_s, 3) if steady else None


def _first_gap(stream: Stream, cycle_s: float, evidence: Evidence) -> Span | None:
    if not isinstance(stream.data, Readings) or not len(stream.data):
        return None
    limit_s, asleep = max_silence_s(cycle_s), sleep_spans(evidence.scenario)
    times_s = np.clip(np.append(stream.data.times_s, np.inf), 0, evidence.span.end_s)
    for index in np.flatnonzero(np.diff(times_s) > limit_s):
        gap = Span(float(times_s[index]), float(times_s[index + 1]))
        if gap.duration_s - sum(gap.overlap_s(span) for span in asleep) > limit_s:
            return gap
    return None
