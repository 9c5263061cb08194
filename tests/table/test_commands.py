"""`rig profile` and `rig tune`."""

import json
import sys

import pytest

from benchmarks.table_rides import table_bench
from rig.cli.main import main


@pytest.fixture
def rig(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rig", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_a_profile_is_plotted_and_held_against_the_bench(rig, tmp_path):
    status, out, _ = rig("profile", "city", "--duration-s", 20)
    assert status == 0 and "peak stroke, mm" in out and "within the limits" in out
    assert (tmp_path / "results/profiles/city.png").read_bytes().startswith(b"\x89PNG")


def test_a_profile_beyond_the_bench_gives_its_figures_and_is_refused(rig):
    status, out, err = rig("profile", "--road-class", "E", "--speed-kmh", 100, "--json")
    summary = json.loads(out)
    over = [(p["axis"], p["quantity"]) for p in summary["peaks"] if p["value"] > p["limit"]]
    assert status == 2 and ("z", "stroke") in over and summary["refused"] in err


def test_the_chalmers_plan_has_five_profiles_and_all_fit_the_twin(rig):
    status, out, _ = rig("profile", "chalmers", "--json")
    assert status == 0
    assert [json.loads(line)["duration_s"] for line in out.splitlines()] == [120, 120, 300, 300, 60]


def test_a_clipped_drive_is_named_as_such(rig, real_data):
    drive = real_data / "road" / "bus-clipped.csv"
    status, out, err = rig("profile", drive, "--rate", 500, "--json")
    assert (status, json.loads(out)["duration_s"]) == (0, 88)
    assert "clipping on z" in err


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ([], "name a plan"),
        (["motorwya"], "did you mean `motorway`"),
        (["--road-class", "Z", "--speed-kmh", 50], "road_class"),
        (["--road-class", "B"], "needs speed_kmh"),
        (["city", "--duration-s", "nan"], "duration_s"),
        (["city", "--plot", "city.doc"], r"must end in .png"),
        (["chalmers", "--plot", "all.png"], "--scenario"),
        (["chalmers", "--scenario", "sitting-belt-city"], "sitting-belt-city-shirt"),
        (["chalmers", "--duration-s", 5], "edit the plan"),
        (["gone.csv"], "gone.csv"),
    ],
)
def test_bad_usage_is_told_its_cure(rig, arguments, cure):
    status, _, err = rig("profile", *arguments)
    assert status == 2 and cure in err


def test_tuning_stores_drives_and_says_which_miss_their_tolerance(rig, write_yaml, tmp_path):
    bench = write_yaml("bench.yaml", table_bench({"state_folder": str(tmp_path / "state")}))
    strict = {"preset": "city", "tolerance": {"error_pct": 0.1}}
    scenarios = [{"id": "usual", "vibration": "motorway"}, {"id": "strict", "vibration": strict}]
    content = {"name": "two", "defaults": {"duration_s": 6}, "scenarios": scenarios}
    plan = write_yaml("plan.yaml", content)
    status, out, _ = rig("tune", plan, "--bench", bench, "--afresh", "--json")
    usual, missed = map(json.loads, out.splitlines())
    assert (status, usual["within_tolerance"], missed["within_tolerance"]) == (3, True, False)
    assert usual["emulated"] and len(missed["runs"]) <= 5
    assert len(list((tmp_path / "state").rglob("drive-*.npz"))) == 2
