"""Joins the findings of overlapping segments into those of the whole recording."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dsp.default.segment import SegmentEstimates
from dsp.signals import Readings, Span, Waveform
from dsp.spans import merged, within


def stitch_segments(parts: Sequence[tuple[Span, SegmentEstimates]]) -> SegmentEstimates:
    """Join one or more segments' estimates, using each only within its own span."""
    if len(parts) == 1 and parts[0][0].contains(parts[0][1].heart_waveform.span):
        return parts[0][1]
    ranges_m = [found.range_m for _, found in parts if found.range_m is not None]
    return SegmentEstimates(
        beats=_events([(core, found.beats) for core, found in parts], align=True),
        breaths=_events([(core, found.breaths) for core, found in parts], align=False),
        holds=_spans((core, found.holds) for core, found in parts),
        movements=_spans((core, found.movements) for core, found in parts),
        gaps=_spans((core, found.gaps) for core, found in parts),
        breathing_waveform=_waveform([(core, found.breathing_waveform) for core, found in parts]),
        heart_waveform=_waveform([(core, found.heart_waveform) for core, found in parts]),
        range_m=float(np.median(ranges_m)) if ranges_m else None,
    )


def _events(parts: Sequence[tuple[Span, Readings]], align: bool) -> Readings:
    """Join the segments' events. `align` shifts each to match the previous one's beat timing."""
    kept: list[Readings] = []
    previous_s = np.empty(0)
    for core, events in parts:
        shared_s = events.crop(Span(core.start_s - 8, core.start_s + 8)).times_s
        if align and len(shared_s) > 3 and len(previous_s) and previous_s[-1] > core.start_s:
            nearest = np.abs(previous_s - shared_s[:, None]).argmin(axis=1)
            events = events.retime(float(np.median(previous_s[nearest] - shared_s)))
        previous_s, start_s = events.times_s, core.start_s
        if kept and len(events) > 1 and kept[-1].times_s[-1] > core.start_s - 20:
            # Go on from the last event, so that one on the seam is neither lost nor doubled.
            start_s = kept[-1].times_s[-1] + 0.5 * np.median(np.diff(events.times_s))
        if len(events := events.crop(Span(start_s, core.end_s))):
            kept.append(events)
    return Readings(
        np.concatenate([np.empty(0), *(events.times_s for events in kept)]),
        np.concatenate([np.empty(0), *(events.values for events in kept)]),
    )


def _spans(parts: Iterable[tuple[Span, tuple[Span, ...]]]) -> tuple[Span, ...]:
    return merged((span for core, spans in parts for span in spans if core.overlap_s(span)), 0.1)


def _waveform(parts: Sequence[tuple[Span, Waveform]]) -> Waveform:
    """Join the segments' waveforms, with NaN where nobody was found."""
    first, last = parts[0][1], parts[-1][1]
    count = round((last.span.end_s - first.start_s) * first.rate_hz)
    whole = replace(first, values=np.full(count, np.nan))
    for core, part in parts:
        target = whole.crop(core)
        target.values[:] = np.interp(target.times_s, part.times_s, part.values)
        target.values[~within(target.times_s, [part.span])] = np.nan
    return whole
