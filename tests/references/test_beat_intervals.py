"""Beat intervals and heart rate variability."""

import numpy as np
import pytest

from dsp.estimates import VitalSigns, Windowing
from dsp.references.intervals import pair_intervals, pnn50_pct, rmssd_ms, sdnn_ms
from dsp.references.rates import event_rates
from dsp.signals import Readings, Recording, Span, Stream
from rig.measure.evidence import Evidence
from rig.measure.judge import judge, measure, metric_values
from rig.measure.outputs import Outputs
from rig.plan.scenario import Scenario

RNG = np.random.default_rng(0)
BEATS_S = np.cumsum(0.8 + 0.06 * np.sin(1.3 * np.arange(750)) + RNG.normal(0, 0.01, 750))
JITTER = RNG.normal(size=750)
LIMITS = {"beat_interval.median_error_ms": {"max": 10}, "hrv.rmssd_error_ms": {"max": 5}}


def evidence(radar_s, reference_s=BEATS_S, **keys):
    recording = Recording("test", (Stream("ecg", "beats", Readings(reference_s, reference_s)),))
    made = Evidence(Scenario(id="a", duration_s=600, **keys), recording)
    made.outputs = Outputs(
        VitalSigns(True, event_rates(radar_s, Windowing().heart(made.span)), (), radar_s)
    )
    return made


def measure_and_judge(made):
    return judge(made, measure(made))


def test_the_three_measures_worked_by_hand():
    intervals_ms = np.array([800.0, 850, 790, 800])  # changes of 50, -60 and 10
    assert rmssd_ms(np.diff(intervals_ms)) == pytest.approx(np.sqrt(6200 / 3))
    assert pnn50_pct(np.diff(intervals_ms)) == pytest.approx(100 / 3)
    assert sdnn_ms(intervals_ms) == pytest.approx(np.sqrt(2200 / 3))


@pytest.mark.parametrize("lag_s", [-0.3, 0.0, 0.25, 0.6])
def test_a_constant_lag_is_no_error(lag_s):
    pairs = pair_intervals(BEATS_S + lag_s, BEATS_S)
    assert len(pairs.errors_ms) == 749 and pairs.errors_ms.max() < 1e-6


def test_jitter_gives_the_errors_that_theory_predicts():
    values = metric_values(evidence(BEATS_S + 0.2 + 0.01 * JITTER))
    true_ms = rmssd_ms(1000 * np.diff(BEATS_S, 2))
    assert values["beat_interval.median_error_ms"] == pytest.approx(
        0.6745 * np.sqrt(2) * 10, rel=0.1
    )
    assert values["hrv.rmssd_ms"] == pytest.approx(np.sqrt(true_ms**2 + 6 * 10**2), abs=1.5)
    assert values["hrv.rmssd_error_ms"] == pytest.approx(values["hrv.rmssd_ms"] - true_ms, abs=0.2)


def test_missed_beats_lower_the_coverage_and_do_not_inflate_the_variability():
    values = metric_values(evidence(np.delete(BEATS_S, np.arange(5, 745, 20))))
    assert values["beat_interval.coverage_pct"] == pytest.approx(90, abs=0.3)
    assert values["hrv.rmssd_error_ms"] == pytest.approx(0, abs=1e-6)


def test_an_ectopic_beat_counts_as_an_interval_but_not_as_variability():
    beats_s = np.arange(50.0)
    beats_s[20] -= 0.4
    pairs = pair_intervals(beats_s, beats_s)
    assert len(pairs.errors_ms) == 49 and not pairs.changes_ms.any()
    assert len(pair_intervals(beats_s, beats_s, [Span(9.5, 10.5)])) == 47


@pytest.mark.parametrize(
    ("radar_s", "verdict"),
    [
        (BEATS_S + 0.15 + 0.002 * JITTER, "pass"),
        (np.arange(0, 600, 0.8), "fail"),  # the right rate, but no real beats
        (BEATS_S[::2] + 0.15, "fail"),
        (np.sort(np.r_[BEATS_S, BEATS_S + 0.3]), "fail"),
        (BEATS_S[:200] + 0.15, "fail"),  # exact, but too few
        (np.empty(0), "fail"),
    ],
)
def test_only_real_beats_pass(radar_s, verdict):
    judged = measure_and_judge(evidence(radar_s, limits=LIMITS))
    assert judged.verdict == verdict
    for each in judged.measurements:
        assert each.value is None or each.interval[0] <= each.value <= each.interval[1]


def test_half_a_reference_is_invalid():
    assert measure_and_judge(evidence(BEATS_S, BEATS_S[:375], limits=LIMITS)).verdict == "invalid"
