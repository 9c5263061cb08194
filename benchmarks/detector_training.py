"""Trains the default chain's beat detector by gradient descent, in plain numpy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from dsp.default.heart.detector import TAP_SPACINGS, BeatDetector, taps
from dsp.default.heart.features import PHASE_INPUTS, RATE_HZ
from dsp.signals import FloatArray

WIDTH = 24  # channels of each hidden layer
STEPS, CROPS, CROP_SAMPLES = 2400, 16, 160
LEARNING_RATE, WEIGHT_DECAY = 6e-3, 0.05
_BEAT_SPREAD = 1.3  # samples; how exactly a beat is asked to be placed
_MAX_LAG = 20  # samples between a reference's beat and the radar's
_ALIGNMENTS = (0.1, 0.25, 0.5)  # shares of the training after which the lags are found anew
_LOUDNESS_INPUTS = [4, 5, 8, 9]


@dataclass(frozen=True)
class Example:
    """The detector's inputs for one recording. Variants of a recording share its `source`."""

    source: str
    inputs: FloatArray
    beats_s: FloatArray
    stretch: float = 1.0  # how much longer than its source it lasts


def trained(examples: list[Example], seed: int = 0) -> BeatDetector:
    """Fit a detector with Adam.

    A reference's beats lead the radar's by a lag that differs between recordings. It starts at the
    loudest instant of the mean beat, and then follows the detector's own output.
    """
    rng = np.random.default_rng(seed)
    sizes = [examples[0].inputs.shape[1], *(len(TAP_SPACINGS) - 1) * [WIDTH]]
    layers = [rng.normal(0, (3 * size) ** -0.5, (3 * size + 1, WIDTH)) for size in sizes]
    layers = [layer.astype(np.float32) for layer in (*layers, np.zeros((WIDTH + 1, 1)))]
    layers[-1][-1] = -2
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    targets = _targets(examples, [e.inputs[:, _LOUDNESS_INPUTS].sum(axis=1) for e in examples])
    for step in range(1, STEPS + 1):
        if step in [round(share * STEPS) for share in _ALIGNMENTS]:
            detector = BeatDetector(tuple(layers))
            targets = _targets(examples, [detector.log_odds(e.inputs) for e in examples])
        rate = LEARNING_RATE * min(step / 50, 1 - step / STEPS)
        gradients = _gradients(layers, *_batch(examples, targets, rng))
        for layer, gradient, mean, square in zip(layers, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            layer -= rate * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
            layer[:-1] *= 1 - rate * WEIGHT_DECAY
    return BeatDetector(tuple(layers))


def _targets(examples: list[Example], scores: list[FloatArray]) -> list[FloatArray]:
    """Put a bump at each beat, at the lag where all the variants of its source score highest."""
    lags = np.arange(-_MAX_LAG, _MAX_LAG + 0.1, 0.5)
    by_lag = {example.source: np.zeros(len(lags)) for example in examples}
    for example, score in zip(examples, scores, strict=True):
        samples = RATE_HZ * example.beats_s[:, None] + example.stretch * lags
        at_beats = np.interp(samples, np.arange(len(score)), score - score.mean(), 0, 0)
        by_lag[example.source] += at_beats.sum(axis=0)
    targets = []
    for example in examples:
        lag = lags[ndimage.gaussian_filter1d(by_lag[example.source], 2).argmax()]
        beats = RATE_HZ * example.beats_s + example.stretch * lag
        distances = np.abs(np.arange(len(example.inputs))[:, None] - beats)
        nearest = distances.min(axis=1, initial=np.inf)
        targets.append(np.exp(-0.5 * (nearest / _BEAT_SPREAD) ** 2).astype(np.float32))
    return targets


def _batch(examples, targets, rng) -> tuple[FloatArray, FloatArray]:
    """Join random crops. Radars differ in which way the phase turns, so signs are drawn too."""
    inputs, wanted = [], []
    for number in rng.integers(len(examples), size=CROPS):
        first = rng.integers(len(targets[number]) - CROP_SAMPLES)
        crop = examples[number].inputs[first : first + CROP_SAMPLES].astype(np.float32)
        crop[:, :PHASE_INPUTS] *= rng.choice([-1, 1])
        inputs.append(crop)
        wanted.append(targets[number][first : first + CROP_SAMPLES])
    return np.vstack(inputs), np.concatenate(wanted)


def _gradients(layers, inputs: FloatArray, targets: FloatArray) -> list[FloatArray]:
    """Return the gradient of the mean cross-entropy for each layer, by backpropagation."""
    values, stages = inputs, []
    for number, spacing in enumerate(TAP_SPACINGS):
        seen = taps(values, spacing)
        active = np.maximum(seen @ layers[number][:-1] + layers[number][-1], 0)
        values = values + active if number else active
        stages.append((seen, active > 0))
    output = layers[-1]
    error = (special.expit(values @ output[:-1] + output[-1]) - targets[:, None]) / len(targets)
    gradients = [np.vstack([values.T @ error, error.sum(axis=0)])]
    error = error * output[:-1].T
    for number in reversed(range(len(TAP_SPACINGS))):
        (seen, is_active), spacing = stages[number], TAP_SPACINGS[number]
        inner = error * is_active
        gradients.insert(0, np.vstack([seen.T @ inner, inner.sum(axis=0)]))
        if number:
            before, at, after = np.hsplit(inner @ layers[number][:-1].T, 3)
            error = error + at
            error[:-spacing] += before[spacing:]
            error[spacing:] += after[:-spacing]
    return gradients
