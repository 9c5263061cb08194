import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from benchmarks import made_up_runs as made_up
from instruments.base.errors import InputError
from rig.history.index import INDEX, open_history


def indexed(folder, **options):
    with open_history(folder, **options) as history:
        return history.runs(), history.readings_by_key("*"), history.problems


def test_the_index_follows_the_folders_and_can_be_rebuilt(tmp_path, night):
    for number in range(3):
        night(number)
    indexed(tmp_path)
    shutil.rmtree(tmp_path / "night-00")
    night(1, 5)
    night(3, id="'); DROP TABLE runs; --")
    shutil.copytree(tmp_path / "night-02", tmp_path / "copy")

    runs, readings_by_key, problems = indexed(tmp_path)
    assert [run.verdict for run in runs] == ["fail", "pass", "pass"]
    assert {len(readings) for readings in readings_by_key.values()} == {1, 2}
    assert (runs, readings_by_key, problems) == indexed(tmp_path, rebuild=True)


def test_damage_is_named_and_costs_no_other_run(tmp_path, night):
    night(0), night(1)
    (tmp_path / "night-00" / "results.json").write_text("{")
    (tmp_path / INDEX).write_bytes(b"not a database" * 20)
    runs, _, problems = indexed(tmp_path)
    assert [run.run_id for run in runs] == ["night-01"]
    assert "night-00" in problems[0] and "--rebuild" in problems[1]


def test_a_later_index_is_left_alone(tmp_path, night):
    night(0)
    with closing(sqlite3.connect(tmp_path / INDEX)) as database:
        database.execute("PRAGMA user_version = 99")
    before = (tmp_path / INDEX).read_bytes()
    assert "later vitalrig" in indexed(tmp_path)[2][0]
    assert (tmp_path / INDEX).read_bytes() == before


def test_history_lists_runs_and_changes_and_draws_them(tmp_path, night, rig):
    newer = [made_up.DEVICES[0].model_copy(update={"firmware": "<b>2.2"})]
    for number in range(10):
        night(number)
    night(10, 1.5, devices=newer)

    found = json.loads(rig("history", tmp_path, "--json").stdout)
    assert len(found["runs"]) == 11
    assert "heart_rate.bias_bpm" in {change["name"] for change in found["changes"]}
    page = (tmp_path / "history.html").read_text("utf-8")
    assert "<td>&lt;b&gt;2.2" in page and "<td>2.1" in page

    assert "Changed" not in rig("history", tmp_path, "--firmware", "2.1").stdout
    with pytest.raises(InputError, match="no value matches"):
        rig("history", tmp_path, "--bench", "none")


def test_diff_names_the_lost_pass_and_what_could_explain_it(tmp_path, night, rig):
    night(0, definition={"windows": {"heart_s": 10}})
    night(1, 5, definition={"windows": {"heart_s": 8}})
    old, new = tmp_path / "night-00", tmp_path / "night-01"

    result = rig("diff", old, new, "--json")
    found = json.loads(result.stdout)
    assert result.exit_code == 1
    assert found["verdicts"] == [{"scenario": "still", "old": "pass", "new": "fail"}]
    assert {"what": "still: windows.heart_s", "old": 10, "new": 8} in found["setup"]
    beyond = {value["name"]: value["beyond_uncertainty"] for value in found["values"]}
    assert beyond["heart_rate.mae_bpm"] and not beyond["heart_rate.coverage_pct"]
    assert rig("diff", new, old).exit_code == 0
    assert "No verdict or value differs" in rig("diff", old, old).stdout


def test_prune_takes_only_old_raw_data_that_nothing_needs(tmp_path, night, rig):
    def raw(number):
        return tmp_path / f"night-{number:02}" / "captures" / "still" / "radar.bin"

    for number in range(6):
        night(number, run={"finished": number != 2, "started_at": f"2020-01-0{number + 1}T00:00Z"})
        raw(number).parent.mkdir(parents=True)
        raw(number).write_bytes(b"raw")
        raw(number).with_name("manifest.json").write_text("{}")
    (tmp_path / "night-01" / "certificate.json").touch()
    (tmp_path / "night-03" / "results.json").write_text("{")
    shutil.rmtree(tmp_path / "night-04" / "captures")
    (tmp_path / "night-04" / "captures").symlink_to(tmp_path / "night-01" / "captures")

    rig("prune", tmp_path, "--older-than", 30, "--dry-run")
    rig("prune", tmp_path, "--older-than", 36_000)
    assert raw(0).exists()
    assert "night-01: kept: certified" in rig("prune", tmp_path, "--older-than", 30).stdout
    assert [raw(number).exists() for number in range(6)] == [False] + [True] * 5
    assert raw(0).with_name("manifest.json").exists()
    assert list((tmp_path / "night-00" / "series").iterdir())
