"""A small convolutional network that scores each instant as a heartbeat.

It knows what beats look like across people, which a template learnt from one noisy recording does
not. Refit with: python -m benchmarks.fit_default_heart
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from dsp.default.heart.features import INPUTS, PHASE_INPUTS
from dsp.filters import Samples
from dsp.signals import FloatArray

MODEL_FILE = Path(__file__).with_name("detector.json")
TAP_SPACINGS = (
    1,
    1,
    2,
    4,
    8,
)  # samples, by hidden layer; together they see 0.4 s each way
PRIOR_LOG_ODDS = -2.2  # about a tenth of all samples are part of a beat


@dataclass(frozen=True)
class BeatDetector:
    """Layers of three taps each, with residual connections, and a linear output.

    Attributes:
        layers: A matrix for each hidden layer and one for the output. The last row is the bias.
    """

    layers: tuple[FloatArray, ...]

    @classmethod
    def blank(cls) -> BeatDetector:
        """Return a detector that gives no evidence either way."""
        return cls((np.append(np.zeros(INPUTS), PRIOR_LOG_ODDS)[:, None],))

    def log_odds(self, inputs: FloatArray) -> FloatArray:
        """Return the log-odds of a beat at each sample of `inputs`, (samples, channels)."""
        values = inputs.astype(np.float32)
        *hidden, output = self.layers
        for number, layer in enumerate(hidden):
            active = np.maximum(taps(values, TAP_SPACINGS[number]) @ layer[:-1] + layer[-1], 0)
            values = values + active if number else active
        return np.asarray(values @ output[:-1, 0] + output[-1, 0], dtype=float)

    def beat_evidence(self, inputs: FloatArray) -> FloatArray:
        """Return the log-likelihood ratio of a beat, whichever way the radar's phase turns."""
        mirrored = inputs.copy()
        mirrored[:, :PHASE_INPUTS] *= -1
        return (self.log_odds(inputs) + self.log_odds(mirrored)) / 2 - PRIOR_LOG_ODDS


@cache
def shipped_detector() -> BeatDetector:
    """Read the detector that comes with the package."""
    layers = json.loads(MODEL_FILE.read_text(encoding="utf-8"))["layers"]
    return BeatDetector(tuple(np.array(layer, np.float32) for layer in layers))


def taps(values: Samples, spacing: int) -> Samples:
    """Put each sample beside those `spacing` before and after it, (samples, 3 x channels)."""
    padded = np.pad(values, ((spacing, spacing), (0, 0)))
    return np.hstack([padded[: len(values)], values, padded[2 * spacing :]])
