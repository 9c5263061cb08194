"""One run on the twin, in which each scenario goes wrong in its own way."""

import json
import shutil
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from rig.api import InputError, open_capture, read_run, run_plan
from rig.cli.main import build_app
from rig.run.rejudge import rejudge

FAULTS = [
    {"kind": "reads_high", "device": "radar", "share": 0.1, "scenarios": ["high"]},
    {"kind": "frozen", "device": "radar", "at_s": 5, "scenarios": ["frozen"]},
    {"kind": "stalled", "device": "radar", "at_s": 5, "scenarios": ["silent"]},
    {"kind": "loose_lead", "device": "reference", "scenarios": ["loose"]},
    {"kind": "unplugged", "device": "reference", "at_s": 2, "scenarios": ["once"], "attempts": [1]},
]


@pytest.fixture(scope="module")
def run(short_plan, twin_bench, tmp_path_factory):
    impossible = {"id": "impossible", "limits": {"heart_rate.mae_bpm": {"max": 1e-6}}}
    unlimited = {"heart_rate.mae_bpm": None, "breathing_rate.mae_bpm": None}
    no_limits = {"id": "no limits", "duration_s": 2, "limits": unlimited}
    plan = short_plan("good", "high", "frozen", impossible, "loose", "once", no_limits, "silent")
    results = tmp_path_factory.mktemp("results")
    record, run_dir = run_plan(plan, benches=[twin_bench(faults=FAULTS)], results=results)
    return {scenario.id: scenario for scenario in record.scenarios}, run_dir


def test_a_sound_radar_passes_with_a_coverage_floor_added(run):
    good = run[0]["good"]
    assert (good.verdict, good.reasons, good.attempts, good.source) == ("pass", (), (), "twin")
    floors = {m.name: m.min for m in good.measurements if m.default_limit}
    assert floors == {"heart_rate.coverage_pct": 80, "breathing_rate.coverage_pct": 80}
    assert {stream.method for stream in good.streams} == {"marker"}
    assert all(device.emulated and device.model for device in good.devices)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ("high", "above its maximum of 5; worst from"),
        ("impossible", "above its maximum of 1e-06"),
        ("frozen", "radar: "),
        ("silent", "radar: "),
    ],
)
def test_a_bad_radar_fails_and_gets_no_second_try(run, scenario, words):
    record = run[0][scenario]
    assert (record.verdict, record.attempts) == ("fail", ())
    assert words in record.reasons[0]


def test_a_loose_lead_is_invalid_on_every_try(run):
    loose = run[0]["loose"]
    assert [each.verdict for each in (*loose.attempts, loose)] == ["invalid", "invalid"]
    assert "the reference is poor" in loose.reasons[0]


def test_a_passing_retry_keeps_the_spoilt_attempt(run):
    once, run_dir = run[0]["once"], run[1]
    (first,) = once.attempts
    assert (first.verdict, once.verdict) == ("invalid", "pass")
    assert first.reasons[0].startswith("reference: ")
    assert not open_capture(run_dir / first.capture).manifest.complete


def test_a_scenario_without_limits_is_no_pass(run):
    assert run[0]["no limits"].verdict == "not_run"


def test_the_files_agree_with_the_record(run):
    scenarios, run_dir = run
    stored = json.loads((run_dir / "results.json").read_text())
    assert (stored["schema"], stored["verdict"], stored["emulated"]) == (1, "fail", True)
    keys = stored["scenarios"][0]["measurements"][0].keys()
    assert keys >= {"name", "value", "unit", "min", "max", "verdict"}
    cases = ElementTree.parse(run_dir / "junit.xml").iter("testcase")
    bad = {c.get("name") for c in cases if {e.tag for e in c} & {"failure", "error"}}
    assert bad == {name for name, scenario in scenarios.items() if scenario.verdict != "pass"}
    assert (run_dir / "report.html").is_file()
    assert not (run_dir / "journal.jsonl").exists()


def test_a_moved_run_gives_the_same_records_and_notices_a_changed_capture(run, tmp_path):
    moved = shutil.copytree(run[1], tmp_path / "moved")
    scenarios = {scenario.id: scenario for scenario in read_run(moved).scenarios}
    for name in ("good", "high", "silent"):
        assert rejudge(moved, scenarios[name]) == scenarios[name]
    with (moved / scenarios["good"].capture / "radar.bin").open("r+b") as raw:
        raw.write(b"changed")
    with pytest.raises(InputError, match=r"radar.bin: changed since it was recorded"):
        rejudge(moved, scenarios["good"])


def reanalyze(run_dir, results, *arguments):
    words = ["reanalyze", run_dir, "--results", results, *arguments]
    result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
    (folder,) = (path.parent for path in results.glob("*/results.json"))
    return result.exit_code, read_run(folder), folder


def test_new_limits_make_a_new_run_and_excuse_no_fault(run, short_plan, tmp_path):
    before = (run[1] / "results.json").read_bytes()
    tighter = {"id": "good", "limits": {"heart_rate.mae_bpm": {"max": 1e-6}}}
    plan = short_plan(tighter, "impossible", "silent")
    status, derived, folder = reanalyze(run[1], tmp_path, "--plan", plan)
    verdicts = {scenario.id: scenario.verdict for scenario in derived.scenarios}
    assert verdicts == {"good": "fail", "impossible": "pass", "silent": "fail"}
    assert (status, derived.derived_from, derived.emulated) == (1, run[1].name, True)
    assert derived.selection is not None
    assert open_capture(folder / derived.scenarios[0].capture).manifest.complete
    assert (run[1] / "results.json").read_bytes() == before


def test_a_stored_run_cannot_run_the_code_that_it_names(run, tmp_path):
    code = tmp_path / "mine.py"
    code.write_text("def chain(*given, **named):\n    raise RuntimeError('my bug')\n")
    _, derived, folder = reanalyze(run[1], tmp_path / "a", "-k", "good", "--chain", f"{code}:chain")
    assert derived.verdict == "fail"
    assert "my bug" in derived.scenarios[0].reasons[0]
    with pytest.raises(InputError, match="--allow-code"):
        reanalyze(folder, tmp_path / "b")
    with pytest.raises(InputError, match="--allow-code"):
        rejudge(folder, derived.scenarios[0])
    code.unlink()
    assert reanalyze(folder, tmp_path / "b", "--allow-code")[1].verdict == "fail"
