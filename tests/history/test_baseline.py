import sqlite3
from contextlib import closing

import numpy as np
import pytest

from benchmarks import made_up_runs as made_up
from rig.history.baseline import compare_with_baseline
from rig.history.readings import MetricReading
from rig.history.shifts import shifts
from rig.report import write_junit, write_report


def flagged(values, metric="heart_rate.bias_bpm", reach=0.1, limit=None):
    readings = [
        MetricReading("", "", "", value, reach, reach, None, limit, True) for value in values
    ]
    return [night for night, left in enumerate(shifts(metric, readings, 20)) if left]


def scatter(count):
    return np.random.default_rng(0).normal(0, 0.1, count)


def test_a_bias_on_night_20_is_flagged_while_it_still_passes(tmp_path, night):
    records = [night(number, bias_bpm=float(number >= 20)) for number in range(1, 23)]
    baselines = [compare_with_baseline(record, tmp_path) for record in records]

    assert {record.verdict for record in records} == {"pass"}
    assert [n for n, baseline in enumerate(baselines, 1) if baseline.changes] == [20, 21, 22]
    assert [baseline.compared for baseline in baselines[4:6]] == [0, 3]
    change = next(c for c in baselines[19].changes if c.name == "heart_rate.bias_bpm")
    assert (change.value - change.usual, change.runs) == (pytest.approx(1, abs=0.3), 19)

    shown = records[19].model_copy(update={"baseline": baselines[19]})
    for write in (write_report, write_junit):
        assert "still: heart_rate.bias_bpm is" in write(tmp_path, shown).read_text("utf-8")


@pytest.mark.parametrize("other", [{"bench": "other"}, {"source": "twin"}, {"verdict": "invalid"}])
def test_only_like_is_compared_with_like(tmp_path, night, other):
    for number in range(6):
        night(number, **other)
    assert compare_with_baseline(night(7, 2), tmp_path).compared == 0


def test_one_run_serves_as_a_baseline(tmp_path, night):
    night(1)
    assert not compare_with_baseline(night(2), tmp_path / "night-01").changes
    assert compare_with_baseline(night(3, 1.5), tmp_path / "night-01").changes


def test_a_lasting_change_becomes_the_level():
    assert flagged(scatter(50) + np.repeat([0, 2], 25)) == list(range(25, 35))


def test_a_slow_drift_is_not_followed():
    assert flagged(scatter(130) + np.r_[np.zeros(30), np.linspace(0, 1, 100)])


def test_one_unlucky_extreme_is_no_change_but_two_are():
    assert not flagged([*scatter(20), 9, 0], "heart_rate.max_error_bpm")
    assert flagged([*scatter(20), 9, 9], "heart_rate.max_error_bpm") == [21]


def test_a_value_without_scatter_needs_a_step_that_matters():
    assert not flagged([1] * 9 + [1.05] * 2, reach=0.1)
    assert not flagged([1] * 9 + [1.05] * 2, reach=0, limit=3)
    assert flagged([1] * 9 + [1.5] * 2, reach=0.1, limit=3) == [9, 10]


def test_one_vague_run_does_not_end_a_change():
    readings = [
        MetricReading("", "", "", v, 0.1, 0.1, None, None, True) for v in [*scatter(9), 2, 2, 2, 2]
    ]
    readings[11] = readings[11]._replace(below=5)
    assert all([*shifts("heart_rate.bias_bpm", readings, 20)][9:])


@pytest.mark.parametrize("source", ["twin", "replay"])
def test_one_run_from_another_source_is_no_baseline(tmp_path, night, source):
    night(1, source=source)
    baseline = compare_with_baseline(night(2, 5), tmp_path / "night-01")
    assert (baseline.compared, baseline.other_source) == (0, 3)


@pytest.mark.parametrize("against", ["", "night-06"])
def test_a_step_in_mid_scenario_is_flagged_though_it_widens_its_interval(tmp_path, night, against):
    for number in range(1, 7):
        night(number)
    series, folder = made_up.rates(7), tmp_path / "night-07"
    series["heart_rate.estimate_bpm"][-8:] += 25
    record = made_up.run(folder, [made_up.scenario(folder, "still", series)], 7)
    changes = compare_with_baseline(record, tmp_path / against).changes
    assert "heart_rate.bias_bpm" in {change.name for change in changes}


def test_a_scenario_that_vanished_is_flagged_unless_it_was_only_deselected(tmp_path, night, rig):
    night(1, id="motorway")
    night(2, run={"selection": "-k still"})
    assert "Vanished" not in rig("history", tmp_path).stdout
    record = night(3)
    for against in (tmp_path, tmp_path / "night-01"):
        assert compare_with_baseline(record, against).vanished == ("motorway",)
        assert not compare_with_baseline(record, against, planned={"motorway"}).vanished
    assert "Vanished from made-up: the scenario motorway" in rig("history", tmp_path).stdout
    assert "the scenario motorway" in (tmp_path / "history.html").read_text("utf-8")


def test_an_index_of_the_first_release_is_brought_up_to_date(tmp_path, night, rig):
    night(1, id="motorway")
    night(2)
    rig("history", tmp_path)
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as database:
        database.executescript("DROP TABLE planned; PRAGMA user_version = 1")
    result = rig("history", tmp_path)
    assert "Vanished" in result.stdout and not result.stderr
