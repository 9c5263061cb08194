"""The rates that a radar's own firmware reports."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import FloatArray, Readings, Stream

_MAX_BPM = 1000  # above this it is a damaged number, and not an estimate however bad


def reported_streams(
    times_s: FloatArray, heart_bpm: NDArray[Any] | None, breathing_bpm: NDArray[Any]
) -> tuple[Stream, ...]:
    """Make streams of the rates that a firmware reports.

    Firmwares send 0 for no estimate, which becomes NaN.
    """

    def readings(bpm: NDArray[Any]) -> Readings:
        with np.errstate(invalid="ignore"):
            values = np.where((bpm > 0) & (bpm < _MAX_BPM), bpm, np.nan).astype(np.float64)
        return Readings(times_s, values, "bpm")

    breathing = Stream("breathing_rate", "reported_breathing_rate", readings(breathing_bpm))
    if heart_bpm is None:
        return (breathing,)
    return Stream("heart_rate", "reported_heart_rate", readings(heart_bpm)), breathing
