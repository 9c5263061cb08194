"""The user's own algorithm as the device under test."""

import re
from pathlib import Path

import numpy as np
import pytest

from dsp.signals import Readings, Recording, Stream
from instruments.base.errors import DeviceUnderTestError, InputError
from rig.measure.estimator import check_chain, run_chain
from rig.measure.evidence import Evidence
from rig.measure.judge import metric_values
from rig.plan.chain import parse_chain
from rig.plan.scenario import Scenario
from rig.run.rejudge import judge_evidence

LIMITS = {"heart_rate.mae_bpm": {"max": 2}}


@pytest.fixture
def algorithm(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def write(body, parameters="radar"):
        (tmp_path / "algo.py").write_text(f"def estimate({parameters}):\n    {body}\n")
        return parse_chain(f"{tmp_path / 'algo.py'}:estimate")

    return write


@pytest.mark.parametrize(
    ("body", "verdict"),
    [
        ("return {'heart_rate': 81}", "pass"),
        ("return {'heart_rate': 90}", "fail"),
        ("return {'heart_rate': [(t, 81) for t in range(41)]}", "pass"),
        ("return {'heart_rate': zip(range(40, -1, -1), [81] * 41)}", "pass"),
        ("return {'heart_rate': [(t, 81 if t < 15 else None) for t in range(41)]}", "fail"),
        ("return {'heart_rate': float('nan')}", "fail"),
        ("return {}", "fail"),
    ],
)
def test_a_function_is_judged_like_any_chain(algorithm, evidence_for, body, verdict):
    assert judge_evidence(evidence_for(chain=algorithm(body), limits=LIMITS)).verdict == verdict


def test_the_example_in_the_docs_passes(tmp_path, evidence_for):
    text = (Path(__file__).parents[2] / "docs/chains.md").read_text(encoding="utf-8")
    (tmp_path / "mine.py").write_text(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1])
    chain = parse_chain(str(tmp_path / "mine.py"))
    assert judge_evidence(evidence_for(chain=chain, limits=LIMITS)).verdict == "pass"


def test_options_and_windows_arrive_and_nothing_leaks_out(algorithm, evidence_for, chest, capsys):
    body = "radar.iq[:] = 0; print('hello'); return {'heart_rate': gain * windowing.heart_s}"
    chain = algorithm(body, "radar, windowing, gain").model_copy(update={"options": {"gain": 8}})
    assert run_chain(evidence_for(chain=chain)).vitals.heart_rate[0].bpm == 80
    assert chest.iq.any()
    assert capsys.readouterr().out == ""


def test_an_installed_package_offers_a_chain_by_entry_point_or_module(
    algorithm, tmp_path, evidence_for
):
    algorithm("return {'heart_rate': 70, 'beats_s': [2, 1], 'breath_holds': [(3, 9)]}")
    (tmp_path / "algo.py").rename(tmp_path / "acme_vitals.py")
    info = tmp_path / "acme-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[vitalrig.chains]\nacme = acme_vitals:estimate\n")
    for text in ("acme", "acme_vitals:estimate"):
        chain = parse_chain(text)
        vitals = run_chain(evidence_for(chain=chain)).vitals
        assert chain.runs_code and chain.label == text
        assert (vitals.heart_rate[0].bpm, vitals.beats_s.tolist()) == (70, [1, 2])
        assert vitals.breath_holds[0].duration_s == 6


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"ZeroDivisionError.*algo\.py:2"),
        ("raise SystemExit(0)", "SystemExit"),
        ("pass", "NoneType; return a dict"),
        ("return {'heartrate': 70}", "did you mean `heart_rate`"),
        ("return {'heart_rate': [70, 71, 72]}", r"\(time_s, bpm\) pairs"),
        ("return {'heart_rate': 'fast'}", "unusable"),
        ("return {'beats_s': [float('inf')]}", "finite times"),
        ("return {'breath_holds': [(9, 3)]}", "end after it starts"),
        ("from dsp.estimates import VitalSigns; return VitalSigns(True, (), ())", "every window"),
    ],
)
def test_a_crash_or_nonsense_is_the_devices_failure(algorithm, evidence_for, body, message):
    with pytest.raises(DeviceUnderTestError, match=message):
        judge_evidence(evidence_for(chain=algorithm(body)))


@pytest.mark.parametrize(
    ("body", "parameters", "function", "message"),
    [
        ("return (", "radar", "estimate", "SyntaxError"),
        ("pass", "radar", "estimat", "did you mean `estimate`"),
        ("pass", "radar, ecg", "estimate", "missing a required argument: 'ecg'"),
    ],
)
def test_code_that_cannot_load_is_found_before_a_run(
    algorithm, body, parameters, function, message
):
    with pytest.raises(InputError, match=message):
        check_chain(algorithm(body, parameters).model_copy(update={"function": function}))


def test_a_file_of_rates_is_judged_and_must_share_the_recordings_clock(tmp_path, evidence_for):
    def rates_file(header, rows):
        (tmp_path / "out.csv").write_text("\n".join([header, *rows]))
        return evidence_for(chain=parse_chain(str(tmp_path / "out.csv")), limits=LIMITS)

    found = rates_file("time_s;heart_rate_bpm", (f"{t};82,5" for t in range(41)))
    assert metric_values(run_chain(found))["heart_rate.bias_bpm"] == pytest.approx(1.5)
    with pytest.raises(InputError, match="on the recording's clock"):
        judge_evidence(rates_file("time_s,heart_rate_bpm", (f"{t + 500},81" for t in range(41))))
    with pytest.raises(InputError, match="holds no timestamped rates"):
        judge_evidence(rates_file("time_s,ecg", (f"{t / 100},{t % 7}" for t in range(400))))


def firmware(reported, truth=lambda t: 80 + 15 * np.sin(t / 12), **keys):
    times_s = np.arange(0, 120, 0.5)
    streams = (
        Stream("other.heart", "reported_heart_rate", Readings(times_s, 0 * times_s + 200)),
        Stream("radar.heart", "reported_heart_rate", Readings(times_s, reported(times_s))),
        Stream("monitor", "heart_rate", Readings(times_s, truth(times_s))),
    )
    chain = {"name": "firmware", "radar": "radar", **keys.pop("chain", {})}
    return Evidence(
        Scenario(id="a", duration_s=120, chain=chain, **keys), Recording("test", streams)
    )


def late(times_s):
    """Silent for 4 s, wild until 9 s, and from then on 6 s late and 1 bpm high."""
    return np.select([times_s < 4, times_s < 9], [0, 150], 81 + 15 * np.sin((times_s - 6) / 12))


def test_delay_and_time_to_first_reading():
    values = metric_values(run_chain(firmware(late)))
    assert values["heart_rate.first_reading_s"] == 4
    assert values["heart_rate.first_correct_s"] == 9
    assert values["heart_rate.delay_s"] == pytest.approx(6, abs=0.25)


@pytest.mark.parametrize("wrong_bpm", [48, 85])
def test_a_burst_of_wrong_readings_does_not_move_the_delay(wrong_bpm):
    def recovery(times_s):
        return 72 + 68 * np.exp(-times_s / 60)

    def reported(times_s):
        return np.where(abs(times_s - 22) < 5, wrong_bpm, recovery(times_s - 8))

    values = metric_values(run_chain(firmware(reported, recovery)))
    assert values["heart_rate.delay_s"] == pytest.approx(8, abs=2)


def test_a_stated_delay_moves_the_readings_but_not_the_measured_delay():
    values = metric_values(run_chain(firmware(late, chain={"delay_s": 6})))
    assert values["heart_rate.within_2_bpm_pct"] > 90
    assert metric_values(run_chain(firmware(late)))["heart_rate.within_2_bpm_pct"] < 30
    assert values["heart_rate.delay_s"] == pytest.approx(6, abs=0.25)


def test_a_frozen_device_fails_a_delay_limit_and_a_steady_pulse_cannot_test_it():
    def steady(times_s):
        return 0 * times_s + 80

    limits = {"heart_rate.delay_s": {"max": 10}}
    assert judge_evidence(firmware(steady, limits=limits)).verdict == "fail"
    assert judge_evidence(firmware(steady, steady, limits=limits)).verdict == "invalid"


def test_one_stray_reading_in_an_empty_cabin_is_a_false_presence():
    limits = {"presence.detected": {"max": 0}}
    assert judge_evidence(firmware(lambda t: 70.0 * (t == 50), limits=limits)).verdict == "fail"
    assert judge_evidence(firmware(lambda t: 0 * t, limits=limits)).verdict == "pass"


def test_a_crash_is_logged_with_its_traceback(evidence_for, algorithm, caplog):
    with pytest.raises(DeviceUnderTestError):
        run_chain(evidence_for(chain=algorithm("return [][3]")))
    assert 'algo.py", line' in caplog.text
    assert "IndexError" in caplog.text
