"""A record is held to its stored plan and its manifests, whoever edits or signs it."""

import hashlib
import json
import shutil

import numpy as np
import pytest

from rig.api import read_run, run_plan
from rig.certify import issue
from rig.certify.keys import read_private
from rig.certify.recompute import Recomputation

PLAN = """name: study
defaults:
  replay: {radar: radar.npz, references: [{file: at-72.csv, align: start}]}
  chain: said-72.csv
  limits: {heart_rate.mae_bpm: {max: %g}}
scenarios:
  - {id: good}
  - {id: bad, replay: {references: [{file: at-80.csv, align: start}]}}
"""
OVERALL = "overall: {limits: {heart_rate.mae_bpm: {max: 2}}}\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    random = np.random.default_rng(0)
    iq = np.exp(1j * np.sin(np.arange(600) / 13)) + random.normal(0, 0.02, 600)
    np.savez(folder / "radar.npz", iq=iq, frame_rate_hz=20)
    for bpm in (72, 80):
        beats = "\n".join(map(str, np.arange(0, 31, 60 / bpm)))
        (folder / f"at-{bpm}.csv").write_text(f"beat_time_s\n{beats}\n")
    rows = "\n".join(f"{second},{random.normal(72, 0.5):.2f}" for second in range(31))
    (folder / "said-72.csv").write_text(f"time_s,heart_rate_bpm\n{rows}\n")
    return folder


@pytest.fixture(scope="module")
def failed(folder):
    """Runs that fail: in one scenario, and only across scenarios."""
    runs = {}
    for name, text in (("scenario", PLAN % 3), ("overall", PLAN % 10 + OVERALL)):
        (folder / f"{name}.yaml").write_text(text)
        record, runs[name] = run_plan(folder / f"{name}.yaml", results=folder / name)
        assert record.verdict == "fail"
    return runs


def passed(run):
    run["verdict"] = "pass"
    for scenario in run["scenarios"]:
        scenario.update(verdict="pass", reasons=[])
        scenario["measurements"][0]["verdict"] = "pass"


def loosen(run, _):
    run["scenarios"][1]["definition"]["limits"]["heart_rate.mae_bpm"]["max"] = 10
    run["scenarios"][1]["measurements"][0]["max"] = 10


def delete(run, run_dir):
    del run["scenarios"][1]
    shutil.rmtree(run_dir / "captures/bad")


def delete_from_the_plan_too(run, run_dir):
    delete(run, run_dir)
    text = run["plans"][0]["text"].rpartition("  - {id: bad")[0]
    run["plans"][0].update(text=text, sha256=hashlib.sha256(text.encode()).hexdigest())


def drop_the_plan(run, run_dir):
    delete(run, run_dir)
    run["plans"] = []


def copy_the_good_capture(run, run_dir):
    shutil.rmtree(run_dir / "captures/bad")
    shutil.copytree(run_dir / "captures/good", run_dir / "captures/bad")
    run["scenarios"][1]["measurements"] = run["scenarios"][0]["measurements"]


def edit_the_rates(_, run_dir):
    (rates,) = run_dir.glob("inputs/*/said-72.csv")
    rates.write_text(rates.read_text().replace(",7", ",8"))


def hide_what_was_tested(run, _):
    run["scenarios"][0]["under_test"] = None


def claim_to_be_old(run, run_dir):
    del run["rules"]
    for path in run_dir.glob("captures/*/manifest.json"):
        manifest = json.loads(path.read_text())
        del manifest["rules"], manifest["plan_sha256"]
        path.write_text(json.dumps(manifest))


def old_with_a_better_value(run, run_dir):
    claim_to_be_old(run, run_dir)
    run["scenarios"][1]["measurements"][0]["value"] = 1


@pytest.mark.parametrize(
    ("failing", "doctor", "message"),
    [
        ("scenario", loosen, "limits.heart_rate.mae_bpm.max was 3, and is 10"),
        ("scenario", delete, "bad: is in the stored plan, but not in the results"),
        ("scenario", delete_from_the_plan_too, "a plan that the results do not hold"),
        ("scenario", hide_what_was_tested, "does not say what was under test"),
        ("scenario", drop_the_plan, "a plan that the results do not hold"),
        ("scenario", copy_the_good_capture, "was recorded for another scenario"),
        ("scenario", edit_the_rates, "said-72.csv: changed"),
        ("scenario", lambda run, _: run.pop("rules"), "the results claim rules 1"),
        ("scenario", claim_to_be_old, "recorded as a pass, but misses its limit"),
        ("scenario", old_with_a_better_value, "unlike its stored windows"),
        ("overall", lambda run, _: run.update(poolings=[], measurements=[]), "across scenarios"),
        ("overall", lambda run, _: run.update(measurements=[]), "limits are not those"),
    ],
)
def test_a_doctored_run_is_neither_signed_nor_verified(
    failed, failing, doctor, message, tmp_path, edit, rig, key_file, monkeypatch
):
    run_dir = shutil.copytree(failed[failing], tmp_path / "run")
    edit(run_dir / "results.json", lambda run: (doctor(run, run_dir), passed(run)))
    result = rig("certify", run_dir, "--key", key_file)
    assert (result.exit_code, message in result.stderr) == (3, True), result.stderr

    monkeypatch.setattr(issue, "recompute", lambda *_: Recomputation())  # a signer who skips it
    issue.certify(run_dir, read_private(key_file), issue.Details())
    result = rig("verify", run_dir, "--recompute")
    assert (result.exit_code, message in result.stdout) == (1, True), result.stdout


def test_a_cleared_selection_does_not_make_a_run_whole(
    folder, failed, tmp_path, edit, rig, key_file
):
    _, run_dir = run_plan(folder / "scenario.yaml", results=tmp_path, keyword="good")
    edit(run_dir / "results.json", lambda run: run.update(selection=None))
    assert "bad: is in the stored plan" in rig("certify", run_dir, "--key", key_file).stderr


def test_a_reanalysis_lists_the_first_verdict_and_each_change(
    folder, failed, tmp_path, rig, key_file
):
    (folder / "looser.yaml").write_text(PLAN % 12)
    rig(
        "reanalyze",
        failed["overall"],
        "--plan",
        folder / "looser.yaml",
        "--results",
        tmp_path / "a",
    )
    rig("reanalyze", *(tmp_path / "a").iterdir(), "--results", tmp_path / "b")
    (run_dir,) = (tmp_path / "b").iterdir()
    assert "the verdict is PASS" in rig("certify", run_dir, "--key", key_file).stdout
    assert rig("verify", run_dir, "--recompute").exit_code == 0
    for name in ("certificate.html", "report.html"):
        page = (run_dir / name).read_text("utf-8")
        assert f"in run {failed['overall'].name}, was FAIL" in page
        assert "bad: limits.heart_rate.mae_bpm.max was 10, and is 12" in page
        assert "heart_rate.mae_bpm: {max: 2}" in page and "and is dropped" in page


def test_a_deleted_warning_is_on_the_certificate_all_the_same(
    folder, tmp_path, edit, rig, key_file
):
    (folder / "easy.yaml").write_text(PLAN % 12)
    record, run_dir = run_plan(folder / "easy.yaml", results=tmp_path)
    assert "a stand-in device would have passed" in record.warnings[0]
    edit(run_dir / "results.json", lambda run: run.update(warnings=[]))
    assert rig("certify", run_dir, "--key", key_file).exit_code == 0
    assert "a stand-in device" in (run_dir / "certificate.html").read_text("utf-8")
    assert "results lack: a stand-in device" in rig("verify", run_dir, "--recompute").stdout


def test_a_full_disk_at_the_report_costs_no_recording(folder, failed, tmp_path):
    run_dir = shutil.copytree(failed["overall"], tmp_path / "20260101-000000-study")
    (run_dir / "report.html").unlink()
    before = read_run(run_dir)
    after, resumed = run_plan(folder / "overall.yaml", results=tmp_path, resume=True)
    assert resumed == run_dir and (run_dir / "report.html").exists()
    assert (after.scenarios, after.measurements) == (before.scenarios, before.measurements)
    assert after.finished and after.verdict == "fail"


def test_pytests_own_junit_file_fails_with_the_limits_across_scenarios(folder, failed, pytester):
    options = ("--results", pytester.path, "--junitxml=out.xml")
    assert pytester.runpytest(folder / "overall.yaml", *options).ret == 1
    written = (pytester.path / "out.xml").read_text()
    assert 'name="(overall)"' in written and 'failures="1"' in written and 'tests="3"' in written


def test_an_earlier_releases_pass_is_intact_but_overturned(folder, tmp_path, edit, rig, key_file):
    """Rules 1 counted overlapping windows as more certain, and so passed this guard band."""
    limits = "{heart_rate.coverage_pct: {min: 40}}\n  decision: guard_band"
    text = (PLAN % 3).replace("{heart_rate.mae_bpm: {max: 3}}", limits)
    (folder / "guarded.yaml").write_text(text)
    record, run_dir = run_plan(folder / "guarded.yaml", results=tmp_path)
    assert record.verdict == "fail"

    def as_rules_1_judged_it(run):
        claim_to_be_old(run, run_dir)
        passed(run)
        for scenario in run["scenarios"]:
            scenario["measurements"][0]["interval"] = [47.8, 100]

    edit(run_dir / "results.json", as_rules_1_judged_it)
    assert "`rig reanalyze`" in rig("certify", run_dir, "--key", key_file).stderr
    for signed_under, status in ((2, 1), (1, 3)):
        copy = shutil.copytree(run_dir, tmp_path / f"signed-under-{signed_under}")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(issue, "recompute", lambda *_: Recomputation())
            patch.setattr(issue, "RULES", signed_under)
            issue.certify(copy, read_private(key_file), issue.Details())
        assert rig("verify", copy).exit_code == 0
        result = rig("verify", copy, "--recompute")
        assert result.exit_code == status
    assert "the files are intact" in result.stdout
    assert "the rule that differs: overlapping windows" in result.stdout


def test_flattering_figures_and_unlimited_values_are_not_signed(
    failed, tmp_path, edit, rig, key_file
):
    run_dir = shutil.copytree(failed["scenario"], tmp_path / "run")
    edit(
        run_dir / "results.json", lambda run: run["scenarios"][1]["observations"][0].update(value=9)
    )
    series = dict(np.load(run_dir / "series/bad.npz"))
    series["heart_rate.estimate_bpm"] = series["heart_rate.reference_bpm"]
    np.savez(run_dir / "series/bad.npz", **series)
    result = rig("certify", run_dir, "--key", key_file)
    assert result.exit_code == 3 and result.stderr.count("bad: its capture gives another") == 2
