"""Checks what a user's function returned, and turns it into outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from dsp.answers import NO, NO_ANSWER, YES, Answers
from dsp.estimates import RateWindow, VitalSigns, Windowing
from dsp.signals import FloatArray, Readings, Span
from rig.measure.chains.reported import windowed, with_presence
from rig.measure.classifiers.tasks.activity import CLASSES as ACTIVITIES
from rig.measure.outputs import NO_READINGS, OCCUPIED, Missing, Output, Outputs, TimedRates
from rig.model import suggestion
from rig.plan.cabin import Pattern
from rig.plan.layout import SEATS_M

# Without one of these keys, "none was found" cannot be told from "none was looked for".
_MUST_BE_STATED: tuple[Output, ...] = (
    "breath_holds", "movements", "talking", "child_present", "occupancy", "activity",
)  # fmt: skip
_KEYS = (
    "heart_rate", "breathing_rate", "beats_s", "presence", "breathing_pattern", *_MUST_BE_STATED,
)  # fmt: skip
_YES_OR_NO = (NO, YES)
_SEAT_LABELS = ("empty", OCCUPIED, "baby", "child", "adult")


def outputs_of(result: Any, windowing: Windowing, span: Span, delay_s: float) -> Outputs:
    """Check a function's result.

    Args:
        result: A dict or `VitalSigns`.
        windowing: The windows that each get one rate.
        span: The time of the radar signal that the function was given.
        delay_s: The stated delay of its timestamped rates.

    Raises:
        ValueError, TypeError, AttributeError: It is unusable.
    """
    if isinstance(result, VitalSigns):
        vitals = _checked_vitals(result, windowing, span)
        missing = _not_returned(("child_present", "occupancy", "activity"))
        return Outputs(vitals, movements=vitals.movements, missing=missing)
    if not isinstance(result, Mapping):
        raise TypeError(f"{type(result).__name__}; return a dict with any of: {', '.join(_KEYS)}")
    for key in result:
        if key not in _KEYS:
            raise ValueError(f"unknown key `{key}`; {suggestion(str(key), _KEYS)}")
    timed = TimedRates(
        _readings(result, "heart_rate", span),
        _readings(result, "breathing_rate", span),
        _times(result.get("beats_s")),
    )
    movements, pattern = _spans(result, "movements"), result.get("breathing_pattern")
    vitals = replace(
        windowed(timed, windowing, span, delay_s),
        breath_holds=_spans(result, "breath_holds") or (),
        movements=movements or (),
    )
    missing = _not_returned([key for key in _MUST_BE_STATED if key not in result])
    if any(np.isscalar(result.get(rate)) for rate in ("heart_rate", "breathing_rate")):
        missing["timed_rates"] = Missing("your function gave a rate without a time")
    outputs = Outputs(
        vitals,
        timed,
        child_present=_answers(result.get("child_present"), "child_present", _YES_OR_NO, span),
        occupancy=_seats(result.get("occupancy"), span),
        activity=_answers(result.get("activity"), "activity", ACTIVITIES, span),
        breathing_pattern=pattern and _label(pattern, "breathing_pattern", get_args(Pattern)),
        movements=movements,
        talking=_spans(result, "talking"),
        missing=missing,
    )
    presence = result.get("presence", vitals.presence)
    if _is_one_value(presence):
        return replace(outputs, vitals=replace(vitals, presence=bool(presence)))
    return with_presence(outputs, _answers(presence, "presence", _YES_OR_NO, span), span)


def _not_returned(keys: Sequence[Output]) -> dict[Output, Missing]:
    return {key: Missing(f"your function returned no `{key}`") for key in keys}


def _checked_vitals(vitals: VitalSigns, windowing: Windowing, span: Span) -> VitalSigns:
    def rates(given: tuple[RateWindow, ...], name: str) -> tuple[RateWindow, ...]:
        windows = getattr(windowing, name)(span)
        spans = [(rate.start_s, rate.end_s) for rate in given]
        wanted = [(window.start_s, window.end_s) for window in windows]
        if len(spans) != len(wanted) or not np.allclose(spans, wanted, rtol=0, atol=1e-3):
            raise ValueError(f"{name}_rate must list every window of windowing.{name}(radar.span)")
        return tuple(
            replace(rate, bpm=float(rate.bpm) if rate.bpm and 0 < rate.bpm < np.inf else None)
            for rate in given
        )

    return replace(
        vitals,
        presence=bool(vitals.presence),
        heart_rate=rates(vitals.heart_rate, "heart"),
        breathing_rate=rates(vitals.breathing_rate, "breathing"),
        beats_s=_times(vitals.beats_s),
    )


def _is_one_value(value: Any) -> bool:
    return value is None or np.isscalar(value) or getattr(value, "shape", None) in ((), (1,))


def _label(value: Any, key: str, known: Sequence[str]) -> str:
    """Name an answer. False and true stand for the first two names, None and NaN for none."""
    if isinstance(value, str):
        if value not in known:
            raise ValueError(f"{key} holds `{value}`; {suggestion(value, known)}")
        return value
    if value is None or np.isnan(value):
        return NO_ANSWER
    if known not in (_YES_OR_NO, _SEAT_LABELS) or value not in (0, 1):
        raise ValueError(f"{key} holds {value}; choose from: {', '.join(known)}")
    return known[bool(value)]


def _answers(value: Any, key: str, known: Sequence[str], span: Span) -> Answers:
    if _is_one_value(value):
        return Answers.throughout(_label(value, key, known), span)
    rows = list(value)
    if any(_is_one_value(row) or len(row) != 2 for row in rows):
        raise ValueError(f"{key} must be one answer, or (time_s, answer) pairs")
    times_s = np.array([time_s for time_s, _ in rows], dtype=np.float64)
    if not np.isfinite(times_s).all():
        raise ValueError(f"{key} holds a time that is not finite")
    labels = np.array([_label(answer, key, known) for _, answer in rows], dtype=np.str_)
    order = np.argsort(times_s, kind="stable")
    return Answers.reported(times_s[order], labels[order], None)


def _seats(value: Any, span: Span) -> dict[str, tuple[Answers, ...]]:
    if not isinstance(value, Mapping | None):
        raise TypeError("occupancy must be a dict by seat")
    seats: dict[str, tuple[Answers, ...]] = {}
    for seat, answers in (value or {}).items():
        if seat not in SEATS_M:
            raise ValueError(f"occupancy has the seat `{seat}`; {suggestion(str(seat), SEATS_M)}")
        seats[seat] = (_answers(answers, f"occupancy.{seat}", _SEAT_LABELS, span),)
    return seats


def _spans(result: Mapping[str, Any], key: str) -> tuple[Span, ...] | None:
    if key not in result:
        return None
    pairs = _pairs(result[key], f"{key} must be (start_s, end_s) pairs")
    if not np.all(pairs[:, 0] < pairs[:, 1]) or not np.isfinite(pairs).all():
        raise ValueError(f"each of {key} must end after it starts")
    return tuple(Span(*pair) for pair in sorted(pairs.tolist()))


def _pairs(value: Any, message: str) -> FloatArray:
    pairs = np.array([] if value is None else list(value), dtype=np.float64)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise ValueError(message)
    return pairs.reshape(-1, 2)


def _readings(result: Mapping[str, Any], key: str, span: Span) -> Readings:
    value = result.get(key)
    if value is None:
        return NO_READINGS
    if np.isscalar(value):  # one rate for the whole recording
        value = [(time_s, value) for time_s in np.arange(span.start_s, span.end_s + 1)]
    pairs = _pairs(value, f"{key} must be one number, or (time_s, bpm) pairs")
    if not np.isfinite(pairs[:, 0]).all():
        raise ValueError(f"{key} holds a time that is not finite")
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    return Readings(pairs[:, 0], pairs[:, 1], "bpm")


def _times(value: Any) -> FloatArray:
    times_s = np.array([] if value is None else value, dtype=np.float64)
    if times_s.ndim != 1 or not np.isfinite(times_s).all():
        raise ValueError("beats_s must be a flat list of finite times")
    return np.unique(times_s)
