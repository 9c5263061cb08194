"""One account of the breathing from a radar at the chest and one at the abdomen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dsp.estimates import RateWindow, VitalSigns
from dsp.references.spans import merged
from dsp.signals import Span

_SHORTEST_HOLD_S = 6.0
_MOST_HELD = 0.2  # of a window that still gets a rate, as for the belt


def fuse(first: VitalSigns, second: VitalSigns) -> VitalSigns:
    """A hold counts only where both radars see one (Gharamohammadi, 2024, section 3.4.1).

    The heart stays the first radar's. Both must have the same windows.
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
    shared = (
        Span(max(one.start_s, other.start_s), min(one.end_s, other.end_s))
        for one in first.breath_holds
        for other in second.breath_holds
    )
    holds = merged(hold for hold in shared if hold.duration_s >= _SHORTEST_HOLD_S)
    clearer, other = sorted((first, second), key=_clarity, reverse=True)
    pairs = zip(clearer.breathing_rate, other.breathing_rate, strict=True)
    return replace(
        first,
        breathing_rate=tuple(_surer(*pair, holds) for pair in pairs),
        breath_holds=holds,
        movements=merged((*first.movements, *second.movements)),
        breathing_waveform=clearer.breathing_waveform or other.breathing_waveform,
        warnings=warnings,
    )


def _sureness(window: RateWindow) -> float:
    if window.bpm is None:
        return -1.0
    return 0.5 if window.confidence is None else window.confidence


def _clarity(vitals: VitalSigns) -> float:
    return float(np.sum([_sureness(window) for window in vitals.breathing_rate]))


def _surer(one: RateWindow, other: RateWindow, holds: tuple[Span, ...]) -> RateWindow:
    if sum(map(one.span.overlap_s, holds)) > _MOST_HELD * one.span.duration_s:
        return RateWindow(one.start_s, one.end_s, None)
    return max(one, other, key=_sureness)
