"""A small neural network that scores each mover of a scan, and learns from whole scans.

A recording says whether somebody was in the cabin, but not which mover that was. So the network
is fitted to make the best score of an occupied scan high, and every score of an empty one low
(multiple-instance learning). A child beside a bag can then be learned without marking either.

A row is one scan: the strongest mover's features as context, and then a slot for each mover. A
slot holds 1 and the mover's features, or only zeros.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from dsp.cabin import boosting
from dsp.cabin.child_presence.movers import MAX_MOVERS
from dsp.signals import BoolArray, FloatArray, IntArray

_TREES_ALARM_VOTE = 0.56  # the share of AdaBoost's vote that means alive; set by hand
_MEMBERS, _HIDDEN = 4, (64, 32)  # the members' scores are averaged
_EPOCHS, _MIN_STEPS, _BATCH = 30, 600, 128
_STEP_SIZE, _WEIGHT_DECAY, _MOMENTA = 3e-3, 0.5, (0.9, 0.999)
_INPUT_NOISE = 0.2  # in standard deviations of a feature
_MAX_DEVIATIONS = 5.0

_Floats = NDArray[np.float32]
_Model = Mapping[str, FloatArray]


def scan_row(features: FloatArray) -> FloatArray:
    """Return the row of a scan whose movers have these (movers, features)."""
    slots = np.zeros((1 + MAX_MOVERS, 1 + features.shape[1]), dtype=np.float32)
    slots[: 1 + len(features)] = np.insert(np.vstack([features[0], features]), 0, 1, axis=1)
    return np.asarray(slots.ravel())


def mover_rows(features: FloatArray) -> FloatArray:
    """Return a row for each mover, which holds it alone and so gives the vote on it."""
    slots = np.tile(scan_row(features), (len(features), 1)).reshape(
        len(features), 1 + MAX_MOVERS, -1
    )
    slots[:, 1:] *= np.eye(len(features), MAX_MOVERS, dtype=np.float32)[:, :, None]
    return np.asarray(slots.reshape(len(features), -1))


def _unpacked(rows: FloatArray) -> tuple[_Floats, BoolArray]:
    """Return (movers, own features and context), and (rows, slots): which slots hold them."""
    slots = rows.reshape(len(rows), 1 + MAX_MOVERS, -1)
    taken = slots[:, 1:, 0] > 0
    context = np.repeat(slots[:, 0, 1:], taken.sum(axis=1), axis=0)
    return np.hstack([slots[:, 1:, 1:][taken], context], dtype=np.float32), taken


def _by_slot(scores: FloatArray | _Floats, taken: BoolArray) -> FloatArray:
    by_slot = np.full(taken.shape, -np.inf)
    by_slot[taken] = scores
    return by_slot


def _scaled(model: _Model, movers: _Floats) -> _Floats:
    scaled = (movers - model["mean"]) / model["scale"]
    return np.asarray(np.clip(scaled, -_MAX_DEVIATIONS, _MAX_DEVIATIONS), np.float32)


def _log_odds(model: _Model, rows: FloatArray) -> FloatArray:
    """Return (rows, slots): how much likelier alive than not each mover is."""
    movers, taken = _unpacked(rows)
    values: FloatArray = _scaled(model, movers).astype(np.float64)
    for layer in range(len(_HIDDEN)):
        values = np.maximum(values @ model[f"weights_{layer}"] + model[f"biases_{layer}"], 0)
    values = values @ model[f"weights_{len(_HIDDEN)}"] + model[f"biases_{len(_HIDDEN)}"]
    return _by_slot(values.mean(axis=0)[:, 0], taken)


def votes(model: _Model, rows: FloatArray) -> FloatArray:
    """Return (rows, 2): the probabilities that all movers are lifeless, and that one is alive."""
    alive = expit(_log_odds(model, rows).max(axis=1))
    return np.column_stack([1 - alive, alive])


def predict(model: _Model, rows: FloatArray) -> IntArray:
    """Return 1 for each row whose best mover is probably alive, and 0 for the others."""
    return np.asarray(votes(model, rows).argmax(axis=1), dtype=np.int64)


def fit(rows: FloatArray, labels: IntArray, seed: int) -> dict[str, FloatArray]:
    """Fit the network to scans, labelled 1 where somebody was in the cabin."""
    movers, taken = _unpacked(rows)
    spread = movers.std(axis=0, dtype=np.float64)
    model = {
        "mean": movers.mean(axis=0, dtype=np.float64),
        "scale": np.where(spread > 1e-3, spread, 1.0),
    }
    movers, rng = _scaled(model, movers), np.random.default_rng(seed)
    members = [_fit_member(movers, taken, labels, rng) for _ in range(_MEMBERS)]
    for layer in range(len(_HIDDEN) + 1):
        stacked = np.array([member[layer] for member in members], dtype=np.float64)
        model |= {f"weights_{layer}": stacked[:, :-1], f"biases_{layer}": stacked[:, -1:]}
    return model


def _fit_member(
    movers: _Floats, taken: BoolArray, labels: IntArray, rng: np.random.Generator
) -> list[_Floats]:
    """Fit one network by AdamW (Loshchilov and Hutter, 2019). A layer's last row is its bias."""
    sizes = (movers.shape[1], *_HIDDEN, 1)
    layers = [
        rng.standard_normal((inputs + 1, outputs), np.float32) / np.float32(np.sqrt(inputs))
        for inputs, outputs in pairwise(sizes)
    ]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    index = np.cumsum(taken).reshape(taken.shape) - 1
    noise = _INPUT_NOISE * rng.standard_normal((32 * _BATCH * MAX_MOVERS, sizes[0]), np.float32)
    steps = max(_MIN_STEPS, _EPOCHS * len(labels) // _BATCH)
    for step in range(steps):
        batch = rng.integers(len(labels), size=_BATCH)
        inputs = movers[index[batch][taken[batch]]]
        inputs += noise[rng.integers(len(noise) - len(inputs)) :][: len(inputs)]
        size = _STEP_SIZE * min((step + 1) / 100, 2 * (1 - step / steps), 1)
        gradients = _gradients(layers, inputs, taken[batch], labels[batch])
        for layer, gradient, mean, square in zip(layers, gradients, means, squares, strict=True):
            mean += (1 - _MOMENTA[0]) * (gradient - mean)
            square += (1 - _MOMENTA[1]) * (gradient**2 + 1e-16 - square)
            unbiased = square / (1 - _MOMENTA[1] ** (step + 1))
            layer -= size * (mean / np.sqrt(unbiased) + _WEIGHT_DECAY * layer)
    return layers


def _gradients(
    layers: list[_Floats], inputs: _Floats, taken: BoolArray, labels: IntArray
) -> list[_Floats]:
    """Differentiate the cross-entropy of scans whose odds are the sum of their movers' odds."""
    values = [inputs]
    for layer in layers[:-1]:
        values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], 0))
    scores = _by_slot((values[-1] @ layers[-1][:-1] + layers[-1][-1])[:, 0], taken)
    pooled = np.logaddexp.reduce(scores, axis=1, keepdims=True)
    by_slot = (expit(pooled) - labels[:, None]) * np.exp(scores - pooled) / len(labels)
    error = np.where(np.abs(by_slot) > 1e-12, by_slot, 0)[taken][:, None].astype(np.float32)
    gradients: list[_Floats] = []
    for layer, below in zip(layers[::-1], values[::-1], strict=True):
        gradients.insert(0, np.vstack([below.T @ error, error.sum(axis=0)]))
        if below is not inputs:
            error = (error @ layer[:-1].T) * (below > 0)
    return gradients


def fit_trees(rows: FloatArray, labels: IntArray, seed: int) -> dict[str, FloatArray]:
    """Fit AdaBoost to every mover of the empty scans, and the network's choice from the others."""
    movers, taken = _unpacked(rows)
    best = _log_odds(fit(rows, labels, seed), rows).argmax(axis=1)
    used = ((np.arange(MAX_MOVERS) == best[:, None]) | (labels[:, None] == 0))[taken]
    by_mover = np.repeat(labels, taken.sum(axis=1))
    return boosting.fit(movers[used].astype(np.float64), by_mover[used], seed)


def predict_by_trees(trees: _Model, rows: FloatArray) -> IntArray:
    """Like `predict`, for a model from `fit_trees`."""
    movers, taken = _unpacked(rows)
    alive = boosting.votes(trees, movers.astype(np.float64))[:, 1:2].sum(axis=1)
    return np.asarray(_by_slot(alive, taken).max(axis=1) > _TREES_ALARM_VOTE, dtype=np.int64)
