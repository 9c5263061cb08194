"""Configurations, their rules, and radars that take turns."""

import re
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from instruments.base.errors import InputError
from radar_fw.chirp.boards import BOARDS
from radar_fw.chirp.cfg import parse_cfg, read_cfg
from radar_fw.chirp.multiplex import Turns, gaps_s
from radar_fw.chirp.writer import format_cfg
from rig.bench import ti_config
from rig.bench.model import load_bench
from rig.bench.radar import check_slots
from rig.cli.main import build_app
from rig.shipped import CONFIGS

USUAL = (  # with both transmitters
    (CONFIGS / "awr1642-vitals.cfg")
    .read_text()
    .replace("channelCfg 15 1", "channelCfg 15 3")
    .replace("frameCfg 0 0", "chirpCfg 1 1 0 0 0 0 0 2\nframeCfg 0 1")
)
PROFILE, FRAME = "profileCfg 0 77 20 6 40 0 0 98 1 64 2000", "frameCfg 0 1 4 0 10"


def bench_of(write_yaml, **radars):
    return load_bench(write_yaml("bench.yaml", {"name": "b", "devices": radars, "emulate": {}}))


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("band", {"0 77 20": "0 78 20"}),
        ("sweep", {"0 77 20 6 40": "0 76 20 6 45"}),
        ("slope", {"6 40 0 0 98": "6 38 0 0 104"}),
        ("sample-rate", {"64 2000": "64 7000"}),
        ("sample-rate", {"64 2000": "32 1000"}),
        ("sampling-window", {"64 2000": "72 2000"}),
        ("loops", {FRAME: "frameCfg 0 1 256 0 100"}),
        ("frames", {FRAME: "frameCfg 0 1 4 1200 10"}),
        ("frame-period", {FRAME: "frameCfg 0 1 4 0 1400"}),
        ("frame-period", {FRAME: "frameCfg 0 1 92 0 10"}),
        ("chirp-period", {PROFILE: "profileCfg 0 77 2 2 10 0 0 98 1 32 4000"}),
        ("transmitters", {"15 3 0": "15 5 0", "0 0 0 0 0 2\n": "0 0 0 0 0 4\n"}),
        ("layout", {"lvdsStreamCfg -1 0 1 0": "lvdsStreamCfg -1 1 1 0"}),
        ("lvds-stream", {"lvdsStreamCfg -1 0 1 0": "lvdsStreamCfg -1 0 0 0"}),
        ("ethernet-rate", {"64 2000": "200 6250", FRAME: "frameCfg 0 1 80 0 10"}),
        ("line", {"sensorStart": "sensorStart µ"}),
    ],
)
def test_each_rule_is_named_when_it_alone_is_broken(tmp_path, rule, changes):
    text = USUAL
    for old, new in changes.items():
        text = text.replace(old, new)
    (path := tmp_path / "radar.cfg").write_text(text, encoding="utf-8")
    broken = ti_config.violations(path, "awr1642", "adc", 25, 921_600)
    assert [line.partition(":")[0] for line in broken] == [rule]


def test_the_lanes_and_the_data_uart_must_keep_up(tmp_path):
    text = (CONFIGS / "waterloo-breathing.cfg").read_text()
    text = text.replace("20 6 40 0 0 97.984 1 64 2000", "2 3 24 0 0 98 1 256 12500")
    (path := tmp_path / "radar.cfg").write_text(text.replace("-1 0 0 0 0 0 0", "-1 0 0 0 1 0 0"))
    for output, rule in (("adc", "lvds-rate"), ("demo", "uart-rate")):
        (broken,) = ti_config.violations(path, "iwr6843isk", output, 25, 921_600)
        assert broken.startswith(rule)


@pytest.mark.parametrize(
    ("name", "board"),
    [("twente-vitals", "awr1642"), ("iwr6843isk-demo", "iwr6843isk"), ("chalmers", "awr1642")],
)
def test_a_configuration_survives_the_writer(name, board):
    config = read_cfg(CONFIGS / f"{name}.cfg")
    assert parse_cfg(format_cfg(config, BOARDS[board])) == config


def test_derived_figures_match_the_studies():
    twente, cabin = (
        read_cfg(CONFIGS / f"{n}.cfg") for n in ("twente-vitals", "waterloo-occupancy")
    )
    assert 1200 * twente.frame_bytes == 614_400_000
    assert twente.end_hz == pytest.approx(81e9, rel=1e-4)
    figures = (cabin.range_resolution_m, cabin.max_speed_m_s, cabin.speed_resolution_m_s)
    assert figures == pytest.approx((0.053, 1.7, 0.015), rel=0.02)


def test_the_slope_is_cut_to_the_chip_s_step():
    config = parse_cfg(USUAL.replace(PROFILE, "profileCfg 0 60.75 7 6 20 0 0 200 1 64 5000"))
    assert config.slope_hz_s == pytest.approx(5523 * 36.210e9, rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 0 98", "0 0 98,5", "line 11: profileCfg has '98,5'"),
        (FRAME, "frameCfg 0 2 2 0 10", "line 14: frameCfg uses chirp 2"),
        (FRAME + " 1 0", "frameCfg 0 1", "line 14: frameCfg needs 7 values"),
        ("dfeDataOutputMode 1", "dfeDataOutputMode 3", "line 6: .*advanced frames"),
        ("channelCfg 15 3 0", "", "has no channelCfg"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_cfg(USUAL.replace(old, new))


def test_a_cfg_reads_the_same_from_windows_or_a_console(tmp_path):
    pasted = re.sub(r"(?m)^(?=\w)", "mmwDemo:/>", USUAL).replace("\n", " \r\n")
    (path := tmp_path / "radar.cfg").write_bytes(pasted.encode("utf-16"))
    assert read_cfg(path) == parse_cfg(USUAL)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"driver": "awr1642", "config": "twente"}, "did you mean `twente-"),
        ({"driver": "awr1642", "config": "waterloo-breathing"}, "band: the ramp covers 60"),
        ({"driver": "awr1642", "output": "in_cabin"}, "give `config`"),
        ({"driver": "awr1642", "data_port": "COM4"}, "does not use this"),
        ({"driver": "xethru_x4", "rate_hz": 500}, "too long for this rate"),
        ({"driver": "xethru_x4", "range_m": [3, 1]}, r"give \[start, end\]"),
        ({"driver": "bgt60tr13c", "chirp_period_us": 100}, "chirp-period"),
        ({"driver": "bgt60tr13c", "end_ghz": 64}, "band"),
    ],
)
def test_a_bench_refuses_what_its_radar_cannot_do(write_yaml, entry, message):
    with pytest.raises(InputError, match=rf"(?s)bench.yaml.*{message}"):
        bench_of(write_yaml, radar=entry)


def test_the_shortest_delay_is_the_waterloo_study_s():
    active_s = load_bench("twin-dual").devices["radar"].active_s
    assert Turns(0.05, active_s, active_s).shortest_delay_s == pytest.approx(0.552e-3)


@pytest.mark.parametrize("drift_ppm", [-100, 100])
def test_frames_meet_when_the_drift_says_they_may(drift_ppm):
    turns = Turns(0.05, 0.007, 0.002)
    starts_s = np.arange(1, 6000) * 0.05
    second_s = np.arange(6001) * 0.05 * (1 + drift_ppm * 1e-6) + turns.safest_delay_s
    met_s = starts_s[np.argmax(gaps_s(starts_s, 0.007, second_s, 0.002) < 0)]
    assert met_s == pytest.approx(turns.apart_for_s(turns.safest_delay_s, 100), abs=0.2)


def test_slots_are_checked_against_the_length_of_a_capture(write_yaml):
    def pair(**second):
        radar = {"driver": "bgt60tr13c", "frame_period_ms": 50}
        return bench_of(write_yaml, a={**radar, "slot_ms": 0}, b={**radar, **second})

    check_slots(pair(slot_ms=25), 200)
    check_slots(pair(), 1000)
    for bench, duration_s, cure in (
        (pair(slot_ms=12), 200, r"give `b` the `slot_ms` 25\.0"),
        (pair(slot_ms=25), 300, "no slot holds over 237 s"),
        (pair(slot_ms=25, frame_period_ms=40), 10, "one frame rate"),
    ):
        with pytest.raises(InputError, match=cure):
            check_slots(bench, duration_s)


def test_rig_chirp_completes_a_cfg_that_lacks_the_demo_s_lines(tmp_path):
    bare, complete = tmp_path / "bare.cfg", tmp_path / "complete.cfg"
    bare.write_text(USUAL.partition("lvdsStreamCfg")[0])
    refused = CliRunner().invoke(build_app(), ["chirp", str(bare)])
    assert "to 2.75 m in steps of 4.8 cm" in refused.output
    assert "lvds-stream" in str(refused.exception)
    command = ["chirp", str(bare), "--write", str(complete), "--beside", str(bare)]
    written = CliRunner().invoke(build_app(), command)
    assert written.exit_code == 0 and re.search(r"safest delay +5.000 ms", written.output)
    assert read_cfg(complete) == read_cfg(bare)
    assert "name a new file" in str(CliRunner().invoke(build_app(), command).exception)


def test_chirps_that_repeat_within_a_loop_count_as_loops():
    config = parse_cfg(USUAL.replace("0 0 0 0 0 2\n", "0 0 0 0 0 1\n"))
    assert config == replace(parse_cfg(USUAL), tx_masks=(1,), loops=8)


@pytest.mark.parametrize(
    ("board", "name", "old", "new", "loops"),
    [
        ("awr1642", "awr1642-vitals", "frameCfg 0 0 4", "frameCfg 0 0 2", 4),
        ("awr1642", "twente-activity", "128 3125", "256 6250", 88),
        ("awr6843aop", "iwr6843isk-vitals", "adcbufCfg -1 0 1", "adcbufCfg -1 0 0", 12),
    ],
)
def test_rig_chirp_writes_the_nearest_chirps_that_start(tmp_path, board, name, old, new, loops):
    given, written = tmp_path / "given.cfg", tmp_path / "written.cfg"
    given.write_text((CONFIGS / f"{name}.cfg").read_text().replace(old, new))
    command = ["chirp", str(given), "--board", board, "--write", str(written)]
    assert CliRunner().invoke(build_app(), command).exit_code == 0
    assert read_cfg(written).loops == loops
    assert f"% Changed: {loops} loops" in written.read_text()
