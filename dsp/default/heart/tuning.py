"""The settings of the heart search that matter most on real recordings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """They were chosen with all the real heart recordings in view."""

    harmonic_decay: float = 0.05  # harmonic k of a rate counts k to the minus this
    rate_change: float = 0.015  # the usual relative change of the rate in a second
    interval_spread: float = 0.033  # the usual relative gap between an interval and the rate's
    plausibility: float = 0.4  # weight of the prior against rates far from a resting adult's
    detector_salience: float = 1.8  # for how many features the detector counts in the salience
    detector_weight: float = 0.5  # of its log-likelihood ratio, beside that of the template
