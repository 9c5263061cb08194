import datetime as dt
import json

import numpy as np
import pytest

from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from rig.capture.files import open_recording

FRAME_BYTES = 2 * 4 * 64 * 4
LOG = """\
05-Mar-2024 14:01:46: API:select_chip_version,{chip},0,
05-Mar-2024 14:02:04: API:ChannelConfig,1,15,0,
05-Mar-2024 14:02:05: API:AdcOutConfig,2,1,0,05-Mar-2024 14:02:05: API:DataFmtConfig,15,2,1,0,1,0,
05-Mar-2024 14:02:15: API:ProfileConfig,0,{start},700,600,5700,0,0,{slope},0,256,4000,0,0,30,0,
05-Mar-2024 14:02:16: API:ProfileConfig,0,{start},700,600,5700,0,0,{slope},0,64,4000,0,0,30,0,
05-Mar-2024 14:02:16: API:ProfileConfig,0,{start},700,600,5700,0,0,{slope},0,9,4000,0,0,30,-1,
05-Mar-2024 14:02:17: API:ChirpConfig,0,0,0,0,0,0,0,1,0,
05-Mar-2024 14:02:19: API:FrameConfig,0,0,60,2,10000000,0,128,0,
05-Mar-2024 14:03:20: API:SensorStart,0,
"""
PROFILE = {
    "profileId": 0, "startFreqConst_GHz": 77.0, "idleTimeConst_usec": 7.0,
    "adcStartTimeConst_usec": 6.0, "rampEndTime_usec": 57.0, "freqSlopeConst_MHz_usec": 70.006,
    "numAdcSamples": 64, "digOutSampleRate": 4000.0, "rxGain_dB": "0x1E",
}  # fmt: skip
CHIRP = {"chirpStartIdx": 0, "chirpEndIdx": 0, "profileId": 0, "txEnable": "0x1"}
RF = {
    "rlChanCfg_t": {"rxChannelEn": "0xF", "txChannelEn": "0x1"},
    "rlAdcOutCfg_t": {"fmt": {"b2AdcBits": 2, "b2AdcOutFmt": 1}},
    "rlProfiles": [{"rlProfileCfg_t": PROFILE}],
    "rlChirps": [{"rlChirpCfg_t": CHIRP}],
    "rlFrameCfg_t": CHIRP | {"numLoops": 2, "numFrames": 60, "framePeriodicity_msec": 50.0},
}


@pytest.fixture
def capture(tmp_path, dca):
    def save_and_open(data, name="adc_data.bin", options=None, **cfg):
        (tmp_path / "radar.cfg").write_text(dca.cfg(**cfg))
        (tmp_path / name).write_bytes(data)
        recording = open_recording(tmp_path / name, ReadOptions(**options or {}))
        return recording.streams[0].data, " ".join(recording.warnings)

    return save_and_open


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("form", ["iq", "qi", "real"])
@pytest.mark.parametrize("headers", [False, True])
def test_every_layout_gives_the_samples_back(capture, dca, lanes, form, headers):
    samples = dca.samples().real if form == "real" else dca.samples()
    parts = {
        "iq": [samples.real, samples.imag],
        "qi": [samples.imag, samples.real],
        "real": [samples],
    }
    if lanes == 4:
        data = (
            np.concatenate([p.swapaxes(2, 3) for p in parts[form]], axis=3).astype("<i2").tobytes()
        )
    elif form == "real":
        data = samples.astype("<i2").tobytes()
    else:
        data = dca.two_lanes(samples, q_first=form == "qi")
    data = b"".join(dca.packets(data)) if headers else data
    adc, warnings = capture(
        data, frames=60, lanes=lanes, swap=int(form == "qi"), real=int(form == "real")
    )
    np.testing.assert_array_equal(adc.read_chirps(0, 60), samples)
    assert (adc.frame_rate_hz, warnings) == (20, "")


@pytest.mark.parametrize("headers", [False, True])
def test_split_files_are_joined_in_numeric_order(capture, dca, tmp_path, rig, headers):
    data = dca.two_lanes(dca.samples())
    data = b"".join(dca.packets(data)) if headers else data
    for number in range(1, 12):
        (tmp_path / f"a_Raw_{number}.bin").write_bytes(data[number * 11_001 :][:11_001])
    adc, _ = capture(data[:11_001], "a_Raw_0.bin", frames=60)
    np.testing.assert_array_equal(adc.read_chirps(0, 60), dca.samples())
    assert rig("analyze", *tmp_path.glob("*.bin"), "--json").json["duration_s"] == 3
    (tmp_path / "a_Raw_4.bin").unlink()
    with pytest.raises(InputError, match="part 4"):
        open_recording(tmp_path / "a_Raw_0.bin")


def test_numbered_trials_are_not_joined(capture, dca):
    data = dca.two_lanes(dca.samples())
    assert [len(capture(data, f"trial_{number}.bin")[0]) for number in (0, 1)] == [60, 60]


@pytest.mark.parametrize(
    ("name", "text", "start_hz"),
    [
        ("a_LogFile.txt", LOG.format(chip="AR1642", start=1435384036, slope=1450), 77e9),
        ("a_LogFile.txt", LOG.format(chip="IWR6843", start=1491308089, slope=1933), 60e9),
        ("setup.mmwave.json", json.dumps({"mmWaveDevices": [{"rfConfig": RF}]}), 77e9),
    ],
    ids=["log at 77 GHz", "log at 60 GHz", "json"],
)
def test_studios_files_are_found_beside_the_capture(tmp_path, dca, opened, name, text, start_hz):
    (tmp_path / name).write_text(text, "utf-16")
    recording = opened(dca.two_lanes(dca.samples()), "a_Raw_0.bin")
    adc = recording.streams[0].data
    np.testing.assert_array_equal(adc.read_chirps(0, 60), dca.samples())
    assert (adc.frame_rate_hz, adc.slope_hz_s) == pytest.approx((20, 70e12), rel=2e-4)
    assert adc.carrier_hz == pytest.approx(start_hz + 70e12 * 14e-6, rel=1e-5)
    assert recording.started_at == (dt.datetime(2024, 3, 5, 14, 3, 20) if "Log" in name else None)


def test_a_missing_or_ambiguous_configuration_is_asked_for(tmp_path, dca, opened):
    data = dca.two_lanes(dca.samples())
    with pytest.raises(InputError, match="--radar-config"):
        opened(data, "a.bin")
    (tmp_path / "fast.cfg").write_text(dca.cfg(period_ms=10))
    (tmp_path / "slow.cfg").write_text(dca.cfg())
    with pytest.raises(InputError, match=r"fast\.cfg, slow\.cfg lie beside it and differ"):
        opened(data, "a.bin")
    assert opened(data, "slow.bin").streams[0].data.frame_rate_hz == 20


@pytest.mark.parametrize("truly", ["4 lanes", "I/Q pairs"])
def test_an_order_that_a_cfg_cannot_state_is_found(capture, dca, truly):
    parts = [dca.samples().real, dca.samples().imag]
    words = np.stack(parts, axis=-1)
    data = (words.transpose(0, 1, 3, 4, 2) if truly == "4 lanes" else words).astype("<i2").tobytes()
    adc, warnings = capture(data)
    assert truly in warnings
    np.testing.assert_array_equal(adc.read_chirps(0, 60), dca.samples())


def test_a_wrong_iq_order_is_named_and_put_right(capture, dca):
    data = dca.two_lanes(dca.samples(), q_first=True)
    adc, warnings = capture(data)
    assert "I/Q order" in warnings
    np.testing.assert_array_equal(adc.read_chirps(0, 60), dca.samples())
    kept, warnings = capture(data, options={"iq_order": "iq"})
    assert "I/Q order may be wrong" in warnings
    np.testing.assert_array_equal(kept.read_chirps(0, 60).real, dca.samples().imag)


@pytest.mark.parametrize("frames", [0, 60], ids=["endless", "counted"])
@pytest.mark.parametrize(
    "wrong",
    [
        {"samples": 48},
        {"samples": 100},
        {"loops": 1},
        {"loops": 4},
        {"loops": 3},
        {"rx": 3},
        {"rx": 7},
        {"real": 1},
    ],
    ids=str,
)
def test_a_configuration_that_does_not_fit_is_refused(capture, dca, wrong, frames):
    data = dca.two_lanes(dca.samples())
    with pytest.raises(InputError, match="does not fit the file's size"):
        capture(data, frames=frames, **wrong)
    assert "as told" in capture(data, options={"trust_config": True}, frames=frames, **wrong)[1]


@pytest.mark.parametrize(
    ("kept", "named"), [(59.5, "cut off"), (41, "41 of the 60"), (30, "30 of")]
)
def test_a_capture_that_ends_early_is_read_and_named(capture, dca, kept, named):
    adc, warnings = capture(dca.two_lanes(dca.samples())[: int(kept * FRAME_BYTES)], frames=60)
    assert len(adc) == int(kept)
    assert named in warnings


def test_zero_filled_and_lost_packets_mark_just_their_frames(capture, dca):
    data = dca.two_lanes(dca.samples())
    packets = dca.packets(data)
    zeroed = data[: 14 * 1456] + bytes(1456) + data[15 * 1456 :]
    shuffled = b"".join([*packets[:14], packets[16], packets[15], packets[15], *packets[17:]])
    for damaged in (zeroed, shuffled):
        adc, warnings = capture(damaged, frames=60)
        assert np.flatnonzero(~adc.complete).tolist() == [9, 10]
        assert "zero-filled" in warnings
        np.testing.assert_array_equal(adc.read_chirps(11, 60), dca.samples()[11:])


@pytest.mark.parametrize(
    "zeroed", [slice(300, 700), slice(500, None), slice(None, None, 7)], ids=str
)
def test_zero_fill_gives_no_wrong_rate(tmp_path, dca, rig, zeroed):
    samples = dca.samples(frames=1000)
    samples[zeroed] = 0
    (tmp_path / "a.cfg").write_text(dca.cfg())
    (tmp_path / "a.bin").write_bytes(dca.two_lanes(samples))
    outcome = rig("analyze", tmp_path / "a.bin", "--json")
    assert "zero-filled" in outcome.err
    rates = [window["bpm"] for window in outcome.json["breathing_rate"]]
    assert len(rates) == 7
    assert all(bpm is None or abs(bpm - 15) < 1 for bpm in rates)
