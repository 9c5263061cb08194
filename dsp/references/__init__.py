"""Rates from the reference sensors, with the stretches that cannot be trusted left out."""

from dsp.references.belt import breathing_reference
from dsp.references.ecg import detect_beats, heart_reference, heart_reference_from_beats
from dsp.references.readings import reference_from_rates

__all__ = [
    "breathing_reference",
    "detect_beats",
    "heart_reference",
    "heart_reference_from_beats",
    "reference_from_rates",
]
