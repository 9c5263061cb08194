"""Logistic regression from the default chain's evidence to the chance that a rate is right."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from benchmarks.default_chain_cases import bpm
from dsp.default.windows import window_rates
from dsp.references.rates import event_rates
from dsp.signals import FloatArray, Readings

_RIDGE = 0.3


@dataclass(frozen=True)
class Windows:
    """Those that would have a rate if the chain withheld none."""

    terms: FloatArray  # (windows, terms)
    errors: FloatArray  # infinite where there was no rate to find
    count: int  # of all windows, with those that have no rate


def rated_windows(times_s, evidence, true_s, windows, breaks=()) -> Windows:
    def rates(values):
        return window_rates(Readings(times_s, values), windows, breaks, min_confidence=0)

    # A window's log-odds is a mean over its events, so each term can be averaged alone.
    terms = special.logit(
        np.array([[rate.confidence for rate in rates(term)] for term in evidence.T], float).T
    )
    found, true = bpm(rates(evidence[:, 0])), bpm(event_rates(true_s, windows))
    known = np.isfinite(found) & (np.isfinite(true) | (len(true_s) == 0))
    return Windows(terms[known], np.nan_to_num(abs(found - true), nan=np.inf)[known], len(windows))


def fitted(sets: list[Windows], tolerance: float) -> FloatArray:
    """Logistic regression. The first term is the constant, and goes unpenalised."""
    terms = np.vstack([each.terms for each in sets])
    signs = np.where(np.concatenate([each.errors for each in sets]) <= tolerance, 1, -1)

    def loss(weights):
        return -special.log_expit(signs * (terms @ weights)).sum() + _RIDGE * sum(weights[1:] ** 2)

    return optimize.minimize(loss, np.zeros(terms.shape[1])).x
