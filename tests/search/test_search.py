import json
import subprocess

import numpy as np
import pytest

from instruments.base.errors import InputError
from rig.measure.plans import validate_scenario
from rig.run.search.bisection import Bisection
from rig.run.search.levels import at_level


def searched(verdict_at, *arguments, **settings):
    bisection, levels = Bisection(*arguments, **settings), []
    while (level := bisection.next_level()) is not None:
        bisection.add(level, verdict_at(level, levels.count(level)))
        levels.append(level)
    return bisection, levels


@pytest.mark.parametrize("ends", [(0.1, 10), (10, 0.1), (30, 130), (-80, -10)])
@pytest.mark.parametrize("passing_side", [-1, 1])
def test_any_threshold_in_a_hundredfold_range_is_bracketed_in_eight_trials(ends, passing_side):
    for threshold in np.geomspace(*ends, 102)[1:-1]:

        def verdict_at(level, _, threshold=threshold):
            return "pass" if (level - threshold) * passing_side > 0 else "fail"

        bisection, levels = searched(verdict_at, *ends)
        low, high = sorted(bisection.bracket)
        assert low <= threshold <= high and high - low <= 0.1 * abs(threshold)
        assert [verdict_at(each, 0) for each in bisection.bracket] == ["pass", "fail"]
        assert len(levels) <= 8 and bisection.is_narrow


def test_a_level_that_fails_when_repeated_is_not_reported_as_passing():
    def verdict_at(level, earlier):
        return "pass" if level < (3 if earlier else 4) else "fail"

    bisection, _ = searched(verdict_at, 1, 8, max_trials=40)
    passes_at, fails_at = bisection.bracket
    assert passes_at < 3 <= fails_at <= 1.1 * passes_at


@pytest.mark.parametrize(
    ("verdict", "outcome", "bracket", "trials"),
    [("pass", "both_pass", (8, None), 2), ("fail", "both_fail", (None, 1), 2),
     ("invalid", "stopped", (None, None), 1)],
)  # fmt: skip
def test_ends_that_bracket_nothing_end_the_search(verdict, outcome, bracket, trials):
    bisection, levels = searched(lambda *_: verdict, 1, 8)
    assert (bisection.outcome, bisection.bracket, len(levels)) == (outcome, bracket, trials)


def test_a_range_from_zero_and_whole_numbers_both_end():
    bisection, _ = searched(lambda x, _: "fail" if x > 2.5 else "pass", 0, 9, whole_numbers=True)
    assert bisection.bracket == (2, 3)
    bisection, levels = searched(lambda x, _: "fail" if x > 0 else "pass", 0, 9)
    assert len(levels) == 8 and not bisection.is_narrow


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("vibration.scael", "did you mean `scale`"),
        ("vibration.speed_kmh", "less than or equal to 300"),
        ("occupant.mass_kg", "has no key"),
        ("title", "does not hold a number"),
        ("events.1.at_s", "no place in a list"),
    ],
)
def test_a_key_that_cannot_be_varied_is_refused(key, words):
    keys = {"id": "a", "occupant": None, "vibration": {"road_class": "B", "speed_kmh": 50}}
    with pytest.raises(InputError, match=words):
        at_level(validate_scenario(keys | {"events": []}), key, 400.0)


def test_a_radar_that_cannot_read_above_100_bpm_is_found_out(rig_command, write_yaml, tmp_path):
    (tmp_path / "capped.py").write_text(
        "from dsp.default import estimate_vitals\n"
        "from dataclasses import replace\n"
        "def estimate(radar, windowing):\n"
        "    found = estimate_vitals(radar, windowing)\n"
        "    capped = [replace(w, bpm=w.bpm and min(w.bpm, 100)) for w in found.heart_rate]\n"
        "    return replace(found, heart_rate=tuple(capped))\n"
    )
    scenario = {"id": "still", "duration_s": 25, "chain": {"python": tmp_path / "capped.py"}}
    scenario["limits"] = {"heart_rate.mae_bpm": {"max": 10}}
    plan = write_yaml("plan.yaml", {"name": "cap", "scenarios": [scenario]})
    options = ["--vary", "occupant.heart_rate_bpm", "--from", "90", "--to", "130", "--json"]
    done = subprocess.run(
        [*rig_command, "search", plan, *options, "--results", tmp_path],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["passes_at"] < 113 and 107 < found["fails_at"] <= 1.1 * found["passes_at"]
    (results,) = tmp_path.glob("*/results.json")
    record = json.loads(results.read_text())
    assert [s["id"] for s in record["scenarios"]] == [t["scenario"] for t in found["trials"]]
    assert record["selection"] and any("repeat" in s["id"] for s in record["scenarios"])
    assert "<svg" in results.with_name("search.html").read_text()
