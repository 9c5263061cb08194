"""Timestamped rates, from a radar's firmware, a file or a user's function, as vital signs."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dsp.estimates import VitalSigns, Windowing
from dsp.references.readings import window_readings
from dsp.signals import FloatArray, Readings, Recording, Span
from instruments.base.errors import InputError
from rig.plan.chain import Chain

NO_READINGS = Readings(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class ReportedRates:
    """The rates and beats that a device reported, each with its time."""

    heart_rate: Readings = NO_READINGS
    breathing_rate: Readings = NO_READINGS
    beats_s: FloatArray = field(default_factory=lambda: np.empty(0))

    @property
    def span(self) -> Span:
        """From the first reading to one step past the last, as a recording lasts frames / rate."""
        times_s = np.unique(np.r_[self.heart_rate.times_s, self.breathing_rate.times_s])
        if len(times_s) < 2:
            return Span(0, 0)
        return Span(float(times_s[0]), float(times_s[-1] + np.median(np.diff(times_s))))

    def vitals(self, windowing: Windowing, span: Span, delay_s: float) -> VitalSigns:
        """Give each window its rate, taking each reading as made `delay_s` earlier."""
        heart, breathing = (
            window_readings(readings.retime(-delay_s), windows)
            for readings, windows in (
                (self.heart_rate, windowing.heart(span)),
                (self.breathing_rate, windowing.breathing(span)),
            )
        )
        # One stray reading is too little for a window's rate, but it does claim a person.
        judged = windowing.span or span
        both = (self.heart_rate, self.breathing_rate)
        presence = any(np.any(readings.crop(judged).values > 0) for readings in both)
        return VitalSigns(presence, heart, breathing, self.beats_s)


def reported_by(chain: Chain, recording: Recording) -> ReportedRates | None:
    """Collect the readings of a file of rates or of the firmware. None for any other chain."""
    if chain.rates:
        return _read_rates(chain.rates)
    if chain.built_in != "firmware":
        return None
    found = []
    for kind in ("reported_heart_rate", "reported_breathing_rate"):
        streams = [s for s in recording.streams if s.kind == kind]
        if chain.radar:
            streams = [s for s in streams if _is_from(s.name, chain.radar)]
        found.append(next((s.data for s in streams if isinstance(s.data, Readings)), NO_READINGS))
    return ReportedRates(found[0], found[1])


def _is_from(stream: str, device: str) -> bool:
    return stream == device or stream.startswith(f"{device}.")


def _read_rates(path: Path) -> ReportedRates:
    from rig.capture.files import open_recording

    table = open_recording(path)
    heart, breathing = table.first("heart_rate", Readings), table.first("breathing_rate", Readings)
    if heart is None and breathing is None:
        raise InputError(
            f"{path}: holds no timestamped rates; it needs the column time_s, with "
            "heart_rate_bpm, breathing_rate_bpm or both"
        )
    beats = table.first("beats", Readings) or NO_READINGS
    return ReportedRates(heart or NO_READINGS, breathing or NO_READINGS, beats.times_s)
