"""Every kind of real recording, with the counts and rates that its origin states."""

import numpy as np
import pytest
import wfdb

from rig.api import run_plan
from rig.capture.files import open_recording

# file, --rate: format, and one stream's kind, samples and rate
FILES = {
    ("heart-fmcw/01.radar.npz", None): ("npz", "radar", 2160, 36),
    ("heart-fmcw/01.beats.csv", None): ("csv", "beats", 78, None),
    ("breath-fmcw/radar.npz", None): ("npz", "radar", 140_800, 2560),
    ("breath-fmcw/belt.csv", None): ("csv", "respiration", 2854, 50),
    ("breath-uwb/person.mat", None): ("matlab", "radar", 3006, 25.04),
    ("breath-uwb/empty-room.mat", None): ("matlab", "radar", 338, 25.04),
    ("breath-uwb/belt.csv", 16.67): ("csv", "respiration", 2000, 16.67),
    ("dca1000/person/adc_data.bin", None): ("dca1000", "radar", 400, 20),
    ("dca1000/one-frame.pcap", None): ("dca1000-pcap", "other", 12, None),
    ("ti-uart/vital-signs.bin", None): ("ti-uart", "radar", 248, 20),
    ("ti-uart/vital-signs-cut-packets.bin", None): ("ti-uart", "radar", 3096, 20),
    ("ti-uart/demo-sdk2-iwr1443.dat", None): ("ti-uart", "radar", 301, 10),
    ("ti-uart/demo-sdk3-iwr6843.bin", None): ("ti-uart", "radar", 23, 10),
    ("xethru/xethru_baseband_iq_20170913_150437.dat", None): ("xethru", "radar", 514, None),
    ("infineon/recording", None): ("infineon", "radar", 31, 10),
    ("ecg-mitdb/102.dat", None): ("wfdb", "ecg", 650_000, 360),
    ("ecg-mitdb/105", None): ("wfdb", "ecg", 650_000, 360),
    ("ecg-mitdb/100.atr", None): ("wfdb-annotations", "beats", 2273, None),
    ("ecg-belt/rest-5min.csv", 100): ("csv", "ecg", 30_000, 100),
    ("ecg-belt/rest-8min.csv", 100): ("csv", "respiration", 50_682, 100),
    ("road/car-highway.csv", None): ("csv", "acceleration", 6256, 104.26),
    ("road/bus-city.csv", 500): ("csv", "acceleration", 113_001, 500),
    **{(f"xsens/{n}/output.bin", None): ("xsens-xbus", "acceleration", 96, 100) for n in "1234"},
    ("exports/opensignals/SampleECG.txt", None): ("opensignals", "ecg", 22_350, 1000),
    ("exports/opensignals/SamplePZT.txt", None): ("opensignals", "respiration", 38_400, 1000),
    ("exports/opensignals/SampleBTN.txt", None): ("opensignals", "other", 13_050, 1000),
    ("exports/edf/short_psg.edf", None): ("edf", "respiration", 300, 1),
    ("exports/edf/test_subsecond.edf", None): ("edf", "other", 89_344, 128),
    ("exports/edf/test_edfann.edf", None): ("edf", "other", 856, 1 / 30),
    ("exports/xdf/minimal.xdf", None): ("xdf", "other", 9, 10),
    ("exports/xdf/empty_streams.xdf", None): ("xdf", "other", 10, 1),
    ("exports/xdf/clock_resets.xdf", None): ("xdf", "other", 27_815, 92.7),
    ("exports/phyphox", None): ("phyphox", "acceleration", 3602, 100),
}


@pytest.mark.parametrize(("name", "rate_hz"), FILES)
def test_inspect(real_data, rig, name, rate_hz):
    summary = rig("inspect", real_data / name, "--json", *["--rate", rate_hz] * bool(rate_hz)).json
    form, kind, samples, own_hz = FILES[name, rate_hz]
    stream = next(s for s in summary["streams"] if (s["kind"], s["samples"]) == (kind, samples))
    assert (summary["schema"], summary["format"]) == (1, form)
    assert stream["rate_hz"] == (own_hz and pytest.approx(own_hz, rel=1e-3))
    assert ("beats_s" in stream) == (kind in ("ecg", "beats"))
    assert (set(stream.get("vdv_m_s1_75", ())) == set("xyz")) == (kind == "acceleration")


def test_studios_log_accounts_for_the_packets_that_the_recorder_logged(real_data, rig):
    log = real_data / "dca1000/studio-logs/adc_data_LogFile.txt"
    facts = rig("inspect", log, "--json").json["configuration"]
    assert -(-facts["frames"] * facts["frame_bytes"] // 1456) == 2881


def test_the_real_cards_frame_has_q_first(real_data, rig, dca, tmp_path):
    for swap in (0, 1):
        (cfg := tmp_path / "a.cfg").write_text(dca.cfg(samples=256, loops=4, swap=swap))
        outcome = rig(
            "inspect", real_data / "dca1000/one-frame.pcap", "--radar-config", cfg, "--json"
        )
        assert outcome.json["streams"][0]["samples"] == 1
        assert ("I/Q order" in outcome.err) == (swap == 0)


def test_clipping_is_named(real_data, rig):
    assert "clipping on z" in rig("inspect", real_data / "road/bus-clipped.csv", "--rate", 500).err


def test_wfdb_agrees_with_physionets_library(real_data):
    record = real_data / "ecg-mitdb/100"
    ours = [stream.data.values for stream in open_recording(record.with_suffix(".hea")).streams]
    np.testing.assert_allclose(np.transpose(ours), wfdb.rdrecord(str(record)).p_signal)


def test_the_dca1000_capture_breathes_at_its_known_rate(real_data, rig):
    result = rig("analyze", real_data / "dca1000/person", "--json").json
    assert result["presence"]
    assert result["breathing_rate"] == [
        {"start_s": 0, "end_s": 20, "bpm": pytest.approx(15.2, abs=0.5)}
    ]
    assert [(w["start_s"], w["end_s"]) for w in result["heart_rate"]] == [
        (0, 10),
        (5, 15),
        (10, 20),
    ]
    assert "metrics" not in result


@pytest.mark.parametrize(
    "wrong",
    [(" 100 4000", " 128 4000"), (" 100 4000", " 96 4000"), ("0 0 2 400", "0 0 4 400"),
     ("0 0 2 400", "0 0 1 0"), ("0 0 2 400", "0 0 4 0"), ("channelCfg 15", "channelCfg 7")],
    ids=str,
)  # fmt: skip
def test_the_dca1000_capture_is_refused_under_another_configuration(
    real_data, rig, tmp_path, wrong
):
    folder = real_data / "dca1000/person"
    (cfg := tmp_path / "a.cfg").write_text((folder / "radar.cfg").read_text().replace(*wrong))
    outcome = rig("analyze", folder / "adc_data.bin", "--radar-config", cfg, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert "does not fit" in outcome.err


def test_a_replay_plan_over_a_real_belt_ends_in_a_report(real_data, write_yaml, tmp_path):
    folder = real_data / "breath-fmcw"
    scenario = {
        "id": "real",
        "replay": {"radar": folder / "radar.npz", "references": [folder / "belt.csv"]},
        "segments": [
            {
                "id": "before the hold",
                "end_s": 40,
                "limits": {"breathing_rate.max_error_bpm": {"max": 1}},
            }
        ],
    }
    record, run_dir = run_plan(
        write_yaml("plan.yaml", {"name": "real", "scenarios": [scenario]}), results=tmp_path
    )
    assert (record.verdict, record.emulated) == ("pass", False)
    assert record.scenarios[0].duration_s == 55
    assert "before the hold" in (run_dir / "report.html").read_text()


def test_matching_the_breathing_finds_the_uwb_radars_lag(real_data, rig):
    folder = real_data / "breath-uwb"
    belt = ("--reference", folder / "belt.csv", "--set", "belt.csv:rate_hz=16.67")
    result = rig(
        "analyze", folder / "person.mat", *belt, "--set", "align=vital_signs", "--json"
    ).json
    assert result["alignment"][1]["offset_s"] == pytest.approx(1.8, abs=0.2)
