"""Limits of agreement, with repeated measures of each subject."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray, IntArray

Z_95 = 1.96


@dataclass(frozen=True)
class BlandAltman:
    """The mean difference, and its variance split by a one-way analysis of variance."""

    bias: float
    within_variance: float
    between_variance: float = 0.0

    @property
    def sd(self) -> float:
        return math.sqrt(self.within_variance + self.between_variance)

    @property
    def lower(self) -> float:
        return self.bias - Z_95 * self.sd

    @property
    def upper(self) -> float:
        return self.bias + Z_95 * self.sd


def bland_altman(differences: FloatArray, subject: IntArray | None = None) -> BlandAltman:
    """Compute the bias and limits of agreement, where the true value varies within a subject.

    Args:
        differences: Two or more values of estimate minus reference.
        subject: The subject of each difference, or None for one subject.

    Returns:
        The bias, and the variances within and between subjects.
    """
    total = len(differences)
    bias = float(np.mean(differences))
    labels = np.zeros(total, dtype=np.int64) if subject is None else subject
    _, index, counts = np.unique(labels, return_inverse=True, return_counts=True)
    subjects = len(counts)
    if subjects in (1, total):
        return BlandAltman(bias, float(np.var(differences, ddof=1)))
    means = np.bincount(index, differences) / counts
    within = float(np.sum((differences - means[index]) ** 2)) / (total - subjects)
    between_mean_square = float(np.sum(counts * (means - bias) ** 2)) / (subjects - 1)
    typical_count = (total**2 - float(np.sum(counts**2))) / ((subjects - 1) * total)
    return BlandAltman(bias, within, max(0.0, (between_mean_square - within) / typical_count))
