"""Delft's two performance factors, against their definitions."""

import numpy as np
import pytest

from dsp.published.base import Profiles
from dsp.published.factors import mti_factor, spectrum_factor
from dsp.signals import Waveform
from rig.measure.estimator import run_chain
from rig.measure.judge import judge, measure


def test_the_mti_factor_sets_seven_bins_against_the_rest():
    values = np.ones((5, 20), complex)
    values[:, 10] = -7
    assert mti_factor(Profiles(values, 17.0)) == pytest.approx(1)
    assert mti_factor(Profiles(values[:, 7:14], 17.0)) is None


def test_the_spectrum_factor_is_the_share_of_the_highest_peak_from_0_2_hz():
    tones = np.sin(2 * np.pi * np.outer(np.arange(1020) / 17, [0.1, 0.3, 1.2]))
    assert spectrum_factor(Waveform(tones @ [5, 2, 1], 17.0)) == pytest.approx(2 / 8)
    assert spectrum_factor(Waveform(np.zeros(100), 17.0)) is None


@pytest.mark.parametrize(
    ("chain", "metric", "least", "verdict"),
    [
        ("delft", "mti", 0.73, "pass"),
        ("twente", "spectrum", 0.25, "pass"),
        ("twente", "spectrum", 1, "fail"),
        ("default", "mti", 0.73, "invalid"),
    ],
)
def test_a_plan_can_limit_them(evidence_for, chain, metric, least, verdict):
    limits = {f"performance_factor.{metric}": {"min": least}}
    evidence = run_chain(evidence_for(chain=chain, limits=limits))
    assert judge(evidence, measure(evidence)).verdict == verdict
