"""The guard's rules, on made-up IMU data."""

import numpy as np
import pytest

from benchmarks.table_rides import table_bench
from dsp.signals import Waveform
from dsp.vibration.dose import Dose, measure_dose
from dsp.vibration.motion import derivative, tapered
from rig.bench.table import TableEntry
from rig.table.safety.guard import Guard

TABLE = TableEntry.model_validate(table_bench({"silence_s": 0.1})["table"])
PLANNED = Waveform(np.outer(np.sin(2 * np.pi * 5 * np.arange(4000) / 200), [0, 0, 1]), 200)


def follow(felt, earlier=(), planned=PLANNED):
    """The guard, and the time and reason of its first stop. A second at rest comes first."""
    guard = Guard(TABLE, planned, -1.0, earlier)
    rows = np.pad(felt, ((200, 0), (0, 0))) + np.array([0.2, 0, 9.81])
    for look, block in enumerate(np.split(rows, len(rows) // 20), 1):
        if reason := guard.check(block, look / 10 - 1):
            return guard, look / 10 - 1, reason
    return guard, None, None


def test_the_planned_motion_runs_to_its_end_and_its_dose_is_measured():
    guard, _, reason = follow(1.2 * PLANNED.values, [Dose.none()])
    assert reason is None
    expected = 1.2 * measure_dose(PLANNED).worst_vdv_m_s1_75
    assert guard.dose(20).worst_vdv_m_s1_75 == pytest.approx(expected, rel=0.02)


def test_far_more_than_was_planned_is_an_overlimit_even_within_the_tables_limit():
    felt = PLANNED.values.copy()
    felt[1010, 1] = -5
    assert follow(felt)[1:] == (pytest.approx(5.1), "overlimit: the IMU read 5 m/s² on y (limit 4)")


def test_a_rider_is_stopped_when_the_measured_dose_reaches_the_days_limit():
    nearly = Dose(60, np.zeros(3), np.array([0, 0, 9.1**4 - 10]))
    assert follow(PLANNED.values, [nearly])[2] is None
    _, at_s, reason = follow(1.4 * PLANNED.values, [Dose.none(), nearly])
    assert at_s < 5 and "measured dose was about to reach VDV 9.1" in reason


def test_an_imu_that_streams_but_is_not_on_the_table_stops_it():
    _, at_s, reason = follow(0 * PLANNED.values)
    assert at_s < 4 and "does not feel the motion" in reason


def test_an_imu_that_falls_off_in_mid_ride_stops_it():
    felt = PLANNED.values.copy()
    felt[2000:] = 0
    _, at_s, reason = follow(felt)
    assert 10 < at_s < 12 and "does not feel the motion on z" in reason


@pytest.mark.parametrize("change", [lambda rows: 2.2 * rows, lambda rows: rows[:, ::-1]])
def test_a_motion_that_leaves_the_plan_within_the_limits_stops_it(change):
    felt = PLANNED.values.copy()
    felt[2000:] = change(felt[2000:])
    _, at_s, reason = follow(felt)
    assert 10 < at_s < 12 and "left its plan" in reason


@pytest.mark.parametrize(("hz", "mm", "unit"), [(0.7, 70, "mm of stroke"), (2, 52, "m/s on")])
def test_stroke_and_velocity_are_guarded_but_their_full_range_can_be_used(hz, mm, unit):
    sway_m = np.outer(np.sin(2 * np.pi * hz * np.arange(4000) / 200), [0, mm / 1000, 0])
    planned = derivative(Waveform(tapered(sway_m, 200), 200), 2)
    assert follow(1.04 * planned.values, planned=planned)[2] is None
    assert unit in follow(1.25 * planned.values, planned=planned)[2]


def test_rows_with_no_numbers_are_silence():
    felt = PLANNED.values.copy()
    felt[1000:] = np.nan
    guard, at_s, reason = follow(felt)
    assert at_s == pytest.approx(5.2) and "fell silent" in reason
    assert guard.dose(at_s).duration_s > 7  # the unseen stop is booked as planned
