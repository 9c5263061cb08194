"""A resumed run goes on with the devices that it began on."""

import json

import pytest

from rig.api import InputError, run_plan
from rig.certify.eligibility import obstacles
from rig.model import updated
from rig.plugin.launch import launch
from rig.run.spec import RunOptions, read_run_spec


def test_another_radar_is_refused_or_invalid(short_plan, tmp_path):
    impossible = {"id": "first", "limits": {"heart_rate.mae_bpm": {"max": 0}}}
    plan = short_plan(impossible, "second")
    _, run_dir = launch(read_run_spec([plan], RunOptions(results=tmp_path)), stop_at_first=True)
    with pytest.raises(InputError, match=r"began on other devices.*radar was emulated \w+ and is"):
        run_plan(plan, benches="twin-xethru", results=tmp_path, resume=True)

    # The same bench file, but the board that made the first recording was another one.
    stored = json.loads((run_dir / "results.json").read_text("utf-8"))
    stored["scenarios"][0]["devices"][0]["serial"] = "0001"
    (run_dir / "results.json").write_text(json.dumps(stored))
    record, _ = run_plan(plan, results=tmp_path, resume=True)
    first, second = record.scenarios
    assert second.verdict == "invalid" and "not those of `first`" in second.reasons[0]
    relabelled = updated(record, scenarios=(first, updated(second, verdict="pass")))
    assert "0001" in obstacles(relabelled)[0]
