"""One account of the breathing from a radar at the chest and one at the abdomen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from dsp.breathing.speech import MIN_OUT_TO_IN, find_speech
from dsp.estimates import RateWindow, VitalSigns
from dsp.filters import low_pass
from dsp.signals import FloatArray, Span, Waveform
from dsp.spans import merged

_MIN_HOLD_S, _MARGIN_S = 6.0, 1.0
_MAX_HZ = 1.0
_STILL_SHARE = 0.45  # of the usual speed of breathing
_MAX_HELD = 0.2  # of a window that still gets a rate, as for the belt


def fuse(first: VitalSigns, second: VitalSigns) -> VitalSigns:
    """Combine two radars' breathing estimates.

    Args:
        first: The estimates that also supply the heart rate.
        second: The other radar's estimates, over the same windows.

    Returns:
        The more confident rate of each window, and the holds that neither radar contradicts.
    """
    warnings = tuple(dict.fromkeys((*first.warnings, *second.warnings)))
    if not second.presence:
        alone = ("the second radar found nobody, so nothing is fused",) if first.presence else ()
        return replace(first, warnings=warnings + alone)
    if not first.presence:
        alone = ("the first radar found nobody, so the breathing is the second's alone",)
        return replace(
            second,
            heart_rate=first.heart_rate,
            beats_s=first.beats_s,
            heart_waveform=None,
            warnings=warnings + alone,
        )
    holds = _holds(first, second)
    clearer, other = sorted((first, second), key=_total_confidence, reverse=True)
    pairs = zip(clearer.breathing_rate, other.breathing_rate, strict=True)
    return replace(
        first,
        breathing_rate=tuple(_more_confident(*pair, holds) for pair in pairs),
        breath_holds=holds,
        movements=merged((*first.movements, *second.movements)),
        breathing_waveform=clearer.breathing_waveform or other.breathing_waveform,
        warnings=warnings,
    )


def fused_speech(waveforms: Sequence[Waveform], excused: Sequence[Span] = ()) -> tuple[Span, ...]:
    """Find speech with every radar, since the quick breath in can outrun the frames of any one.

    Sway or a strong pulse can look like speech to one radar. So an interval that only one finds
    counts only if a radar that sees the breathing well shows long breaths out all through it.

    Args:
        waveforms: Each radar's breathing waveform.
        excused: As for `find_speech`.
    """
    speeds = np.array([_typical_speed(_speed(waveform)) for waveform in waveforms])
    clear = list(compress(waveforms, speeds >= _STILL_SHARE * speeds.max()))
    found = [find_speech(waveform, excused) for waveform in waveforms]

    def counts(span: Span) -> bool:
        found_by_all = all(any(map(span.overlap_s, spans)) for spans in found)
        return found_by_all or any(_moves_mostly_one_way(waveform, span) for waveform in clear)

    return merged(span for spans in found for span in spans if counts(span))


def _moves_mostly_one_way(waveform: Waveform, span: Span) -> bool:
    steps = np.diff(replace(waveform, values=_smooth(waveform)).crop(span).values)
    fewer, more = sorted((np.sum(steps > 0), np.sum(steps < 0)))
    return bool(more > MIN_OUT_TO_IN * fewer)


def _holds(first: VitalSigns, second: VitalSigns) -> tuple[Span, ...]:
    """Those that both radars see, and those of one where the other sees no breathing.

    Gharamohammadi (2024) asks for both. But while the driver steers, the radar with the smaller
    share of the breath sees only the trunk's sway, and would veto every true hold.
    """
    shared = [
        Span(max(one.start_s, other.start_s), min(one.end_s, other.end_s))
        for one in first.breath_holds
        for other in second.breath_holds
        if one.overlap_s(other) >= _MIN_HOLD_S
    ]
    for finder, checker in (first, second), (second, first):
        alone = [hold for hold in finder.breath_holds if not any(map(hold.overlap_s, shared))]
        if alone and finder.breathing_waveform and checker.breathing_waveform:
            shared += _confirmed_holds(alone, finder.breathing_waveform, checker.breathing_waveform)
    return merged(shared)


def _confirmed_holds(holds: list[Span], finder: Waveform, checker: Waveform) -> list[Span]:
    """Keep the holds of one radar during which the other sees neither breathing nor speech."""
    speeds = _speed(finder), _speed(checker)
    usual = max(map(_typical_speed, speeds))  # of the radar that sees the deeper breaths
    speech = find_speech(checker)  # its slow breaths out are nearly as still as a hold

    def is_still(hold: Span) -> bool:
        inner = Span(hold.start_s + _MARGIN_S, hold.end_s - _MARGIN_S)
        own, other = (_typical_speed(speed.crop(inner)) for speed in speeds)
        return own < _STILL_SHARE * _typical_speed(speeds[0]) and other < _STILL_SHARE * usual

    return [h for h in holds if is_still(h) and sum(map(h.overlap_s, speech)) < h.duration_s / 2]


def _smooth(waveform: Waveform) -> FloatArray:
    return low_pass(np.nan_to_num(waveform.values), waveform.rate_hz, _MAX_HZ)


def _speed(waveform: Waveform) -> Waveform:
    speed = np.abs(np.gradient(_smooth(waveform))) * waveform.rate_hz
    return replace(waveform, values=np.where(np.isfinite(waveform.values), speed, np.nan))


def _typical_speed(speed: Waveform) -> float:
    """Return the 70th percentile of the speed, or 0 where the radar had lost the occupant."""
    known = speed.values[np.isfinite(speed.values)]
    return float(np.percentile(known, 70)) if len(known) else 0.0


def _confidence(window: RateWindow) -> float:
    if window.bpm is None:
        return -1.0
    return 0.5 if window.confidence is None else window.confidence


def _total_confidence(vitals: VitalSigns) -> float:
    return float(np.sum([_confidence(window) for window in vitals.breathing_rate]))


def _more_confident(one: RateWindow, other: RateWindow, holds: tuple[Span, ...]) -> RateWindow:
    if sum(map(one.span.overlap_s, holds)) > _MAX_HELD * one.span.duration_s:
        return RateWindow(one.start_s, one.end_s, None)
    return max(one, other, key=_confidence)
