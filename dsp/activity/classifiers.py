"""PCA with an SVM, and an MLP, as plain arrays. Only fitting needs scikit-learn."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Mapping

import numpy as np

from dsp.signals import FloatArray, IntArray

# A pet beside a person shows only in weak components. With 60, three times as many are missed.
_COMPONENTS, _PENALTY = 150, 10.0
_HIDDEN, _DECAY, _EPOCHS = (64, 32), 0.3, 150


def _scaling(features: FloatArray) -> dict[str, FloatArray]:
    spread = features.std(axis=0)
    return {"mean": features.mean(axis=0), "scale": np.where(spread > 1e-6, spread, 1.0)}


def _scaled(model: Mapping[str, FloatArray], features: FloatArray) -> FloatArray:
    return (features - model["mean"]) / model["scale"]


def fit_svm(features: FloatArray, labels: IntArray, seed: int) -> dict[str, FloatArray]:
    """Fit an RBF SVM on principal components, one against one, and return it as arrays."""
    from sklearn.svm import SVC

    model = _scaling(features)
    scaled = _scaled(model, features)
    axes = np.linalg.svd(scaled, full_matrices=False)[2][:_COMPONENTS].T
    points = scaled @ axes
    gamma = 1 / (points.var(axis=0).sum() + 1e-12)
    pairs = list(itertools.combinations(np.unique(labels), 2))
    weights, biases = np.zeros((len(points), len(pairs))), np.zeros(len(pairs))
    for column, pair in enumerate(pairs):
        rows = np.flatnonzero(np.isin(labels, pair))
        machine = SVC(C=_PENALTY, gamma=gamma, class_weight="balanced", random_state=seed)
        machine.fit(points[rows], labels[rows])
        weights[rows[machine.support_], column] = machine.dual_coef_[0]
        biases[column] = machine.intercept_[0]
    support = weights.any(axis=1)
    return model | {
        "axes": axes * np.sqrt(gamma),
        "support": points[support] * np.sqrt(gamma),
        "weights": weights[support],
        "biases": biases,
        "pairs": np.array(pairs, dtype=np.float64),
    }


def predict_svm(model: Mapping[str, FloatArray], features: FloatArray) -> IntArray:
    """Return the label of each row of `features`, by a model from `fit_svm`."""
    points, support = _scaled(model, features) @ model["axes"], model["support"]
    squares = (points**2).sum(axis=1)[:, None] - 2 * points @ support.T + (support**2).sum(axis=1)
    second_wins = np.exp(-squares) @ model["weights"] + model["biases"] > 0
    winners = np.where(second_wins, model["pairs"][:, 1], model["pairs"][:, 0])
    classes = np.unique(model["pairs"])
    votes = (winners[..., None] == classes).sum(axis=1)
    return np.asarray(classes[votes.argmax(axis=1)], dtype=np.int64)


def fit_mlp(features: FloatArray, labels: IntArray, seed: int) -> dict[str, FloatArray]:
    """Fit a multilayer perceptron to (rows, features), and return it as arrays."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    model = _scaling(features)
    network = MLPClassifier(_HIDDEN, alpha=_DECAY, max_iter=_EPOCHS, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the epochs are limited on purpose
        network.fit(_scaled(model, features), labels)
    for layer, (weights, biases) in enumerate(
        zip(network.coefs_, network.intercepts_, strict=True)
    ):
        model |= {f"weights_{layer}": weights, f"biases_{layer}": biases}
    return model | {"classes": network.classes_}


def predict_mlp(model: Mapping[str, FloatArray], features: FloatArray) -> IntArray:
    """Return the label of each row of `features`, by a model from `fit_mlp`."""
    values = _scaled(model, features)
    for layer in range(len(_HIDDEN) + 1):
        inputs = np.maximum(values, 0) if layer else values
        values = inputs @ model[f"weights_{layer}"] + model[f"biases_{layer}"]
    if values.shape[1] == 1:  # two classes share one output
        values = np.hstack([-values, values])
    return np.asarray(model["classes"][values.argmax(axis=1)], dtype=np.int64)
