"""Every planned second is judged, excused by the plan, or counted against validity."""

from datetime import UTC, datetime

import numpy as np
import pytest

from benchmarks import soak_verdicts
from dsp.frontend import as_radar_signal
from dsp.repeats import first_repeat
from dsp.signals import RadarSignal, Readings, Recording, Stream, Waveform
from instruments.base.errors import InputError
from rig.api import run_plan
from rig.capture.files import open_recording
from rig.capture.files.export import export
from rig.capture.files.opening import EMULATED
from rig.capture.files.provenance import from_the_twin
from rig.capture.manifest import Manifest, seal
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.run.rejudge import judge_evidence, rejudge

TIME_S = np.arange(120.0)
MAE, BREATHING = {"heart_rate.mae_bpm": {"max": 3}}, {"breathing_rate.mae_bpm": {"max": 1}}
VARYING = 72 + 2 * np.sin(TIME_S / 9)


def reported(files, heart=73, breathing=15, references=None, **keys):
    out = files.table("out.csv", TIME_S, heart_rate_bpm=heart, breathing_rate_bpm=breathing)
    references = references or files.reference(TIME_S, heart_rate_bpm=72, breathing_rate_bpm=15)
    return {"replay": {"reports": out, "references": references}, "limits": MAE} | keys


def belt(files, still_s):
    time_s = np.arange(1200) / 10
    moving = (time_s < still_s[0]) | (time_s > still_s[1])
    noise = np.random.default_rng(0).normal(0, 0.01, len(time_s))
    return files.reference(time_s, respiration=np.sin(np.cumsum(moving) * np.pi / 20) + noise)


@pytest.mark.parametrize(
    ("still_s", "hold_s", "verdict"),
    [
        ((30, 110), None, "invalid"),
        ((30, 70), None, "invalid"),
        ((30, 110), 15, "invalid"),
        ((30, 70), 40, "pass"),
    ],
)
def test_only_a_planned_hold_excuses_a_still_belt(files, still_s, hold_s, verdict):
    events = [{"action": "hold_breath", "at_s": 30, "duration_s": hold_s}] if hold_s else []
    keys = reported(
        files, references=belt(files, still_s), limits=BREATHING, events=events, duration_s=120
    )
    record = files.judge(**keys)
    assert record.verdict == verdict
    assert verdict == "pass" or "no hold was planned" in record.reasons[0]


def test_a_short_file_is_invalid_and_stays_so_when_judged_again(files):
    record = files.judge(**reported(files, duration_s=300))
    assert record.verdict == rejudge(files.run_dir, record).verdict == "invalid"
    assert "120.0 s of the planned 300 s" in record.reasons[0]
    assert files.judge(**reported(files, duration_s=120.5)).verdict == "pass"


@pytest.mark.parametrize("heart", [1.2, 833])
def test_an_impossible_reference_blames_no_radar(heart):
    rates = {"reported_heart_rate": 72, "heart_rate": heart}
    streams = tuple(Stream(k, k, Readings(TIME_S, 0 * TIME_S + bpm)) for k, bpm in rates.items())
    judgement = judge_evidence(Evidence(Scenario(id="a", limits=MAE), Recording("test", streams)))
    assert judgement.verdict == "invalid" and "check its unit" in judgement.reasons[0]


@pytest.mark.parametrize("heart", [15, 25])
def test_a_reference_with_swapped_columns_is_refused(files, heart):
    reference = files.reference(TIME_S, heart_rate_bpm=heart, breathing_rate_bpm=72)
    with pytest.raises(InputError, match="seems swapped"):
        files.judge(**reported(files, references=reference, limits=BREATHING))


def test_a_copy_of_the_reference_is_invalid_and_a_stuck_output_is_named(files):
    reference = files.reference(TIME_S, heart_rate_bpm=VARYING)
    copy = files.judge(**reported(files, VARYING, references=reference))
    assert copy.verdict == "invalid" and "a copy of the reference" in copy.reasons[0]
    stuck = files.judge(**reported(files, 72, references=reference))
    assert stuck.verdict == "pass" and "may be stuck" in stuck.warnings[0]
    good = files.judge(**reported(files, VARYING.round(1), references=reference))
    assert (good.verdict, good.warnings) == ("pass", ())


def test_output_that_sticks_midway_is_named_but_whole_numbers_are_not(files):
    heart = 72 + 4 * np.sin(TIME_S / 15)
    reference = files.reference(TIME_S, heart_rate_bpm=heart)
    output = np.where(TIME_S < 29, heart + 0.3, 72)
    stuck = files.judge(**reported(files, output, references=reference))
    assert "constant at 72 from 30 to 120 s" in stuck.warnings[0]
    assert files.judge(**reported(files, heart.round(), references=reference)).warnings == ()


@pytest.mark.parametrize(("jitter_s", "verdict"), [(0, "invalid"), (0.002, "pass")])
def test_the_references_own_beats_are_no_output(files, jitter_s, verdict):
    random = np.random.default_rng(0)
    beats_s = np.cumsum(random.normal(0.8, 0.03, 74))
    (files.folder / "beats.csv").write_text("\n".join(["beat_time_s", *map(str, beats_s)]))
    record = files.judge(
        replay={"radar": files.radar(), "references": [{"file": "beats.csv", "offset_s": 0}]},
        chain=files.function({"beats_s": random.normal(beats_s, jitter_s).round(4).tolist()}),
        limits={"beat_interval.mae_ms": {"max": 10}},
    )
    assert record.verdict == verdict


def test_readings_after_the_last_whole_window_are_judged(files):
    keys = reported(files, np.where(TIME_S == 117, 140, 72), duration_s=119)
    record = files.judge(**keys | {"limits": {"heart_rate.max_error_bpm": {"max": 5}}})
    assert (record.verdict, record.measurements[0].value) == ("fail", 68)


def test_time_that_the_plan_lets_go_unjudged_is_named(files):
    long_steps = files.judge(**reported(files, windows={"heart_s": 70, "step_s": 70}))
    assert "the last 50 s lie in no whole window" in long_steps.warnings[0]
    short = files.judge(**reported(files, duration_s=300, validity={"max_lost_pct": 90}))
    assert short.warnings == ("the recording lasts only 120.0 s of 300 s planned",)


def test_limits_about_single_readings_see_each_reading(files):
    alternating = 72 + 30 * (-1) ** TIME_S
    record = files.judge(**reported(files, alternating, limit_sets="ec13"))
    assert record.verdict == "fail" and "is 30 bpm over single readings" in record.warnings[0]
    spike = np.where(TIME_S == 50, 95, 72)
    record = files.judge(**reported(files, spike, limits={"heart_rate.max_error_bpm": {"max": 5}}))
    assert (record.verdict, record.measurements[0].value) == ("fail", 23)
    plan = files.plan(reported(files, alternating), overall={"limit_sets": "ec13"})
    assert run_plan(plan, results=files.folder / "results")[0].verdict == "fail"


def test_a_device_may_follow_each_beat_or_their_mean(files):
    beat_by_beat = 72 + 8 * np.sin(2 * np.pi * TIME_S / 5)
    reference = files.reference(TIME_S, heart_rate_bpm=beat_by_beat)
    for heart in (beat_by_beat + 0.5, 72.5):
        keys = reported(
            files, heart, references=reference, limits={"heart_rate.max_error_bpm": {"max": 1}}
        )
        assert files.judge(**keys).verdict == "pass"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda iq: np.full_like(iq, iq[0]), "one frame from 0 s"),
        (lambda iq: np.r_[iq[:-80], np.full(80, iq[-81])], "one frame from 56 s"),
        (lambda iq: np.tile(iq[:400], 3), "a loop of 400 frames from 20 s"),
        (lambda iq: np.where(np.arange(1200) % 100 < 30, iq[0], iq), "one frame from 0 s"),
    ],
)
def test_a_replayed_radar_that_repeats_itself_fails(files, change, reason):
    replay = {"radar": files.radar(change=change), "heart_rate_bpm": 72}
    record = files.judge(chain=files.function({"heart_rate": 72}), replay=replay, limits=MAE)
    assert record.verdict == "fail" and reason in record.reasons[0]


def test_a_computed_or_coarse_signal_is_no_loop(files):
    replay = {"radar": files.radar(noise=0), "heart_rate_bpm": 72}
    chain = files.function({"heart_rate": 72})
    assert files.judge(chain=chain, replay=replay, limits=MAE).verdict == "pass"
    coarse = np.random.default_rng(0).integers(0, 2, (20_000, 1, 1)).astype(np.complex64)
    assert first_repeat(RadarSignal(coarse, 20)) is None


def test_no_real_recording_repeats_itself(real_data):
    paths = [*real_data.glob("*-fmcw/*.npz"), *real_data.glob("breath-uwb/*.mat")]
    radars = [s.data for path in paths for s in open_recording(path).of_kind("radar")]
    assert len(radars) > 3
    assert not any(first_repeat(as_radar_signal(radar)) for radar in radars)


def test_the_emulated_mark_follows_a_twins_file_into_a_replay(files, rig):
    capture = files.folder / "capture"
    capture.mkdir()
    (files.folder / files.radar()).rename(capture / "radar.npz")
    seal(capture, Manifest(started_at=datetime.now(UTC), emulated=True))
    replay = {"radar": "capture/radar.npz", "heart_rate_bpm": 72}
    plan = files.plan(
        {"chain": files.function({"heart_rate": 72}), "replay": replay, "limits": MAE}
    )
    record = run_plan(plan, results=files.folder / "results")[0]
    assert record.emulated and record.scenarios[0].source == "twin"
    assert EMULATED in rig("inspect", capture / "radar.npz", "--json")
    assert not from_the_twin(files.folder / files.radar(30))


@pytest.mark.parametrize("suffix", [".csv", ".edf", ".h5", ".mf4"])
def test_an_export_carries_the_emulated_mark(tmp_path, suffix):
    streams = (
        Stream("ecg", "ecg", Waveform(np.sin(np.arange(100_000.0)), 250)),
        Stream("heart", "heart_rate", Readings(TIME_S, VARYING)),
    )
    for warnings in ((), (EMULATED,)):
        path = tmp_path / f"{len(warnings)}{suffix}"
        export(Recording("x", streams, warnings), path)
        assert from_the_twin(path) == bool(warnings)


def test_a_part_of_the_campaign():
    counts = soak_verdicts.campaign(range(40))
    assert counts["faultless: pass"] and counts["faulty radar, must not pass: fail"]
    assert not set(counts) & set(soak_verdicts.ERRORS)


@pytest.mark.parametrize("absurd_bpm", [5, 600])
def test_an_absurd_reading_is_judged_and_not_set_aside(files, absurd_bpm):
    limits = {"heart_rate.max_error_bpm": {"max": 5}}
    keys = reported(files, np.where(TIME_S == 50, absurd_bpm, 73), limits=limits)
    assert files.judge(**keys).verdict == "fail"
    keys["replay"] = {"radar": files.radar(120), "references": keys["replay"]["references"]}
    assert files.judge(**keys, chain="out.csv").verdict == "fail"
