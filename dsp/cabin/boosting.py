"""AdaBoost over small trees, with classes balanced by SMOTE. Only fitting needs scikit-learn."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dsp.signals import FloatArray, IntArray

_TREES, _DEPTH = 150, 5
_NEIGHBOURS = 5
_MAX_CLASSES = 100


def balanced(features: FloatArray, labels: IntArray, seed: int) -> tuple[FloatArray, IntArray]:
    """Fills up the smaller classes with points between neighbours (Chawla et al., 2002)."""
    from scipy.spatial import KDTree

    rng = np.random.default_rng(seed)
    classes, sizes = np.unique(labels, return_counts=True)
    scale = features.std(axis=0) + 1e-12
    all_features, all_labels = [features], [labels]
    for label, size in zip(classes, sizes, strict=True):
        members, missing = features[labels == label], sizes.max() - size
        ranks = range(min(2, size), min(_NEIGHBOURS + 1, size) + 1)  # the nearest is itself
        _, near = KDTree(members / scale).query(members / scale, list(ranks))
        first = rng.integers(size, size=missing)
        second = near[first, rng.integers(near.shape[1], size=missing)]
        share = rng.random((missing, 1))
        all_features.append((1 - share) * members[first] + share * members[second])
        all_labels.append(np.full(missing, label))
    return np.concatenate(all_features), np.concatenate(all_labels)


def fit(features: FloatArray, labels: IntArray, seed: int) -> dict[str, FloatArray]:
    """Fit boosted trees as full heaps: node n leads to 2n + 1, or 2n + 2 above its limit."""
    from sklearn.ensemble import AdaBoostClassifier
    from sklearn.tree import DecisionTreeClassifier

    tree = DecisionTreeClassifier(max_depth=_DEPTH, max_features=0.25)
    booster = AdaBoostClassifier(tree, n_estimators=_TREES, random_state=seed)
    booster.fit(*balanced(features, labels, seed))
    splits, count = 2**_DEPTH - 1, len(booster.estimators_)
    feature, threshold, leaf = np.zeros((count, splits)), np.zeros((count, splits)), []
    for index, fitted in enumerate(estimator.tree_ for estimator in booster.estimators_):
        nodes = [0]
        for place in range(splits):
            node = nodes[place]
            if fitted.children_left[node] < 0:  # an early leaf: both ways lead to it again
                nodes += [node, node]
            else:
                feature[index, place] = fitted.feature[node]
                threshold[index, place] = fitted.threshold[node]
                nodes += [fitted.children_left[node], fitted.children_right[node]]
        leaf.append(booster.classes_[fitted.value[nodes[splits:], 0].argmax(axis=1)])
    weight = booster.estimator_weights_[:count]
    return {"feature": feature, "threshold": threshold, "leaf": np.array(leaf), "weight": weight}


def votes(trees: Mapping[str, FloatArray], features: FloatArray) -> FloatArray:
    """(rows, classes): the share of the trees' weight behind each class."""
    count, splits = trees["feature"].shape
    tree, row = np.arange(count), np.arange(len(features))[:, None]
    node = np.zeros((len(features), count), dtype=np.int64)
    for _ in range(splits.bit_length()):
        values = features[row, trees["feature"][tree, node].astype(np.int64)]
        node = 2 * node + 1 + (values > trees["threshold"][tree, node])
    found = trees["leaf"][tree, node - splits]
    classes = range(min(int(trees["leaf"].max()), _MAX_CLASSES) + 1)
    weights = np.column_stack([(found == label) @ trees["weight"] for label in classes])
    return np.asarray(weights / trees["weight"].sum())


def predict(trees: Mapping[str, FloatArray], features: FloatArray) -> IntArray:
    """Return the class with the most votes for each row of `features`."""
    return np.asarray(votes(trees, features).argmax(axis=1), dtype=np.int64)
