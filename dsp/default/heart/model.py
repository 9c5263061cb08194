"""Everything in the heart search that is fitted, so that a benchmark can swap it as one."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from dsp.default.heart import candidate, confidence
from dsp.default.heart.detector import BeatDetector, shipped_detector
from dsp.signals import FloatArray


@dataclass(frozen=True)
class HeartModel:
    """The shipped model, unless a part is given."""

    detector: BeatDetector = field(default_factory=shipped_detector)
    track_weights: FloatArray = field(
        default_factory=lambda: np.array(list(candidate.TRACK_WEIGHTS.values()))
    )
    confidence_weights: FloatArray = field(
        default_factory=lambda: np.array(list(confidence.WEIGHT_BY_TERM.values()))
    )
