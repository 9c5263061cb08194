"""Tables as loggers and labs' programs write them, and the check of what they hold."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.signals import RadarSignal, Readings, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from rig.capture.files import open_recording
from tests.files.lab_files import TIMES_S, belt, chest_phase, ecg, labchart_block, motion, rows

ECG, BELT, MOTION, PHASE = ecg(TIMES_S), belt(TIMES_S), motion(TIMES_S), chest_phase(TIMES_S)
COUNTS = np.arange(len(TIMES_S))
RR_MS = np.rint(833 + 30 * np.sin(1.3 * np.arange(40)))
seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)


def whole(values):
    return [f"{value:.0f}" for value in values]


def every(step, values):
    return [f"{value:.4f}" if i % step == 0 else "" for i, value in enumerate(values)]


def clock(style):
    return [f"10:00:{i // 100:02}{style(i % 100)}" for i in COUNTS]


def read(tmp_path_factory, text):
    (path := tmp_path_factory.mktemp("table") / "any.csv").write_text(text)
    return open_recording(path)


ACQ = "a.acq\n10 msec/sample\n2 channels\nECG (.5 - 35 Hz)\nmV\nRSP100C\nVolts\n"
XSENS = "// Start Time: Unknown\n// Update Rate: 100.0Hz\n"
BOTH, IMU = ("ecg", "respiration"), ("acceleration",)
SHAPES = {
    "labchart": (labchart_block(TIMES_S), BOTH),
    "labchart, decimal commas": (labchart_block(TIMES_S).replace(".", ","), BOTH),
    "acqknowledge": (
        f"{ACQ}min\tCH1\tCH2\t\n\t1500\t1500\t\n" + rows(TIMES_S / 60, ECG, BELT, separator="\t"),
        BOTH,
    ),
    "acqknowledge, no time": (
        f"{ACQ}CH1,CH2,\n1500 samples,1500 samples,\n{rows(ECG, BELT)}",
        BOTH,
    ),
    "prefixed names": (
        '"Data Set 1:Time(s)","Data Set 1:Force(N)"\n' + rows(TIMES_S, BELT),
        ("respiration",),
    ),
    "shimmer": (
        '"sep=,"\nECG_Timestamp_Unix_CAL,ECG_Accel_LN_X_CAL,ECG_Accel_LN_Y_CAL,ECG_Accel_LN_Z_CAL,'
        "ECG_EMG_Status1_CAL,ECG_RESP_24BIT_CAL,ECG_LA-RA_24BIT_CAL\n"
        "ms,m/(s^2),m/(s^2),m/(s^2),no_units,mV,mV\n"
        + rows(1.6788744e12 + 10 * COUNTS, *MOTION.T, 0 * ECG + 128, BELT, ECG),
        (*BOTH, *IMU),
    ),
    "four header rows": (
        "Dev,Dev,Dev\nTimestamp,ECG LA-RA,Resp\nCAL,CAL,CAL\nmSecs,mVolts,mVolts\n"
        + rows(10 * COUNTS, ECG, BELT),
        BOTH,
    ),
    "columns at two rates": ("time_s,ecg,belt\n" + rows(TIMES_S, ECG, every(4, BELT)), BOTH),
    "a time column for each": (
        "Time (s),ECG,Time (s),Belt\n"
        + rows(TIMES_S, ECG, *([*v[::4], *[""] * 1125] for v in (TIMES_S, BELT))),
        BOTH,
    ),
    "a repeated header": (
        "".join(f"time_s,ecg\n{rows(TIMES_S[p], ECG[p])}" for p in np.split(COUNTS, 3)),
        ("ecg",),
    ),
    "a title that says ECG": (f"ECG\nTimestamp,Sample\n{rows(1.7e9 + TIMES_S, ECG)}", ("ecg",)),
    "uptime in ns": ("timestamp,x,y,z\n" + rows(whole(2e15 + 1e7 * COUNTS), *MOTION.T), IMU),
    "a counter that overflows": (
        "time_ms,x,y,z\n" + rows(whole((60_000 + 10 * COUNTS) % 2**16), *MOTION.T),
        IMU,
    ),
    "unpadded ms": ("time,x,y,z\n" + rows(clock(lambda i: f":{10 * i}"), *MOTION.T), IMU),
    "over-padded ms": ("time,x,y,z\n" + rows(clock(lambda i: f":{10 * i:04}"), *MOTION.T), IMU),
    "physics toolbox": ("time,gFx,gFy,gFz\n" + rows(TIMES_S, *MOTION.T / 9.80665), IMU),
    "physics toolbox, clock": (
        "time,gFx,gFy,gFz\n" + rows(clock(lambda i: f":{100 * i:04}"), *MOTION.T / 9.80665),
        IMU,
    ),
    "mt manager, by counter": (
        f"{XSENS}PacketCounter,SampleTimeFine,Second,Acc_X,Acc_Y,Acc_Z\n"
        + rows(whole((65_000 + COUNTS) % 2**16), [""] * 1500, [""] * 1500, *MOTION.T),
        IMU,
    ),
    "mt manager, by ticks": (
        "PacketCounter,SampleTimeFine,FreeAcc_X,FreeAcc_Y,FreeAcc_Z\n"
        + rows(whole(COUNTS), whole(5e6 + 100 * COUNTS), *MOTION.T),
        IMU,
    ),
    "xsens dot": (
        "sep=,\nOutputRate:,100Hz\n\nPacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z\n"
        + rows(whole(COUNTS), whole((4.29e9 + 1e4 * COUNTS) % 2**32), *MOTION.T),
        IMU,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_its_signals_with_no_option(opened, shape):
    text, kinds = SHAPES[shape]
    streams = [stream for stream in opened(text).streams if stream.kind != "other"]
    assert sorted(stream.kind for stream in streams) == sorted(kinds)
    for stream in streams:
        signal = {"ecg": ecg, "respiration": belt, "acceleration": motion}[stream.kind]
        data = stream.data
        assert data.span.duration_s == pytest.approx(15)
        np.testing.assert_allclose(data.values, signal(data.times_s - data.start_s), atol=1e-3)


@pytest.mark.parametrize(
    "block", [labchart_block, lambda t: f"time_s,ecg,belt\n{rows(t, ecg(t), belt(t))}"]
)
def test_of_several_blocks_the_longest_is_read_and_the_others_are_offered(opened, block):
    text = block(TIMES_S[:200]) + block(TIMES_S) + block(TIMES_S[:300])
    recording = opened(text)
    assert len(recording.first("ecg", Waveform)) == 1500
    assert "3 blocks of 200, 1,500, 300 samples" in recording.warnings[0]
    assert len(opened(text, block=3).first("ecg", Waveform)) == 300


def test_labchart_starts_at_its_first_row(opened):
    assert opened(labchart_block(TIMES_S + 60)).started_at == dt.datetime(2023, 3, 15, 10, 1)


@seeded
@given(
    rate_hz=st.sampled_from([100, 130, 250]),
    packet=st.sampled_from([3, 16, 73]),
    stall_s=st.floats(0, 3),
    seed=st.integers(0, 99),
)
def test_stamps_taken_on_arrival_give_an_even_clock(
    tmp_path_factory, rate_hz, packet, stall_s, seed
):
    rng, index = np.random.default_rng(seed), np.arange(40 * rate_hz)
    delays_s = rng.exponential(0.01, len(index))[index // packet]
    stamps_s = (index // packet + 1) * packet / rate_hz + delays_s
    stamps_s[(stamps_s > 11) & (stamps_s < 11 + stall_s)] = 11 + stall_s
    kept = (index // packet * packet < 25 * rate_hz) | (index // packet * packet > 27 * rate_hz)
    text = "time_s,ecg\n" + rows(np.maximum.accumulate(stamps_s)[kept], index[kept] + 1)
    data = read(tmp_path_factory, text).first("ecg", Waveform)
    assert data.rate_hz == pytest.approx(rate_hz, rel=2e-3)
    known = np.isfinite(data.values)
    np.testing.assert_array_equal(data.values[known], index[kept] + 1)
    assert np.ptp(data.times_s[known] - index[kept] / rate_hz) < 0.06


@seeded
@given(bpm=st.floats(40, 59.5), rows_per_s=st.sampled_from([1, 2, 25]), seed=st.integers(0, 99))
def test_blank_cells_between_intervals_are_no_beats(tmp_path_factory, bpm, rows_per_s, seed):
    intervals_ms = np.rint(60_000 / bpm + np.random.default_rng(seed).uniform(0, 40, 60))
    cells = [""] * (100 * rows_per_s)
    for end_ms, interval_ms in zip(np.cumsum(intervals_ms), intervals_ms, strict=True):
        cells[int(end_ms * rows_per_s / 1000)] = f"{interval_ms:.0f}"
    times_s = np.arange(1, len(cells) + 1) / rows_per_s
    text = "time_s,HR,RR\n" + rows(times_s, 0 * times_s + bpm, cells)
    beats_s = read(tmp_path_factory, text).first("beats", Readings).times_s
    np.testing.assert_allclose(np.diff(beats_s), intervals_ms / 1000, atol=1e-6)


@seeded
@given(step=st.integers(2, 40), separator=st.sampled_from(",;\t"))
def test_each_column_keeps_its_own_rate(tmp_path_factory, step, separator):
    text = "time_s,ecg,belt,HR\n" + rows(TIMES_S, ECG, every(step, BELT), every(100, ECG * 0 + 72))
    recording = read(tmp_path_factory, text.replace(",", separator))
    slow = recording.first("respiration", Waveform)
    assert slow.rate_hz == pytest.approx(100 / step)
    np.testing.assert_allclose(slow.values, BELT[::step], atol=1e-4)
    assert recording.first("heart_rate", Readings).values.tolist() == [72] * 15
    assert not recording.warnings


def test_a_counter_shows_lost_rows(opened):
    kept = np.delete(COUNTS, [300, 301])
    data = opened("counter,ecg\n" + rows(whole(kept % 256), ECG[kept]), rate_hz=100).streams[1].data
    assert np.flatnonzero(np.isnan(data.values)).tolist() == [300, 301]


ENDS_S = np.cumsum(RR_MS) / 1000
PACKET_STAMPS = [f"2023-03-15T10:00:{ENDS_S[i // 5 * 5 + 4]:06.3f}" for i in range(40)]
INTERVALS = {
    "bare, ms": rows(whole(RR_MS)),
    "bare, s": rows(RR_MS / 1000),
    "bare beat times": rows(np.r_[0, ENDS_S]),
    "no unit": "RR\n" + rows(whole(RR_MS)),
    "hrm": "[Params]\nDate=20230315\nInterval=238\n\n[HRZones]\n190\n\n[HRData]\n" + rows(RR_MS),
    "empatica": "1678874400.000000, IBI\n" + rows(ENDS_S, RR_MS / 1000),
    "polar ppi": "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;hr [bpm]\n"
    + rows(PACKET_STAMPS, whole(RR_MS), *[[c] * 40 for c in ("10", "0", "72")], separator=";"),
}


@pytest.mark.parametrize("shape", INTERVALS)
def test_lists_of_intervals_need_no_option(opened, shape):
    beats_s = opened(INTERVALS[shape]).first("beats", Readings).times_s
    np.testing.assert_allclose(np.diff(beats_s), RR_MS / 1000, atol=1e-6)


@pytest.mark.parametrize(
    "codes", [950 + 200 * ECG, 512 + 100 * BELT, 600 + 200 * belt(5 * TIMES_S)]
)
def test_a_converters_codes_are_not_taken_for_intervals(opened, codes):
    noise = np.random.default_rng(0).normal(0, 1, len(codes))
    with pytest.raises(InputError, match="--rate"):
        opened(rows(whole(codes + noise)))


def test_an_interval_that_is_held_over_rows_gives_rates(opened):
    recording = opened("time_s,RR [ms]\n" + rows(TIMES_S, 0 * TIMES_S + 800))
    assert set(recording.first("heart_rate", Readings).values) == {75}


def test_rr_beside_a_belt_is_a_breathing_rate(opened):
    recording = opened("time_s,Force,RR\n" + rows(TIMES_S, BELT, every(500, 0 * BELT + 15)))
    assert [stream.kind for stream in recording.streams] == ["respiration", "breathing_rate"]


def test_empatica_starts_with_its_time_and_rate(opened):
    recording = opened("1678874400.000000\n1.000000\n" + "72.00\n" * 30)
    assert recording.started_at == dt.datetime(2023, 3, 15, 10, tzinfo=dt.UTC)
    assert recording.first("heart_rate", Readings).values.tolist() == [72] * 30
    text = rows(*[[1678874400, 32, *[code] * 64] for code in (0, 0, 64)], separator=", ")
    assert opened(text).first("acceleration", Waveform).values[0].tolist() == [0, 0, 9.80665]


IQ = np.exp(1j * PHASE)
BINS = [IQ if number == 1 else 0 * IQ + 0.01 for number in range(9)]
RADARS = {
    "i and q": ("time_s,I,Q\n" + rows(TIMES_S, IQ.real, IQ.imag), {}),
    "named by the user": (rows(IQ.real, IQ.imag), {"columns": {"i": "1", "q": "2"}}),
    "magnitude and phase": ("amplitude,phase (deg)\n" + rows(abs(IQ), np.degrees(PHASE)), {}),
    "phase": ("time_s,unwrapped_phase\n" + rows(TIMES_S, PHASE), {}),
    "displacement": ("displacement_mm\n" + rows(PHASE * 299.79 / 24 / 4 / np.pi), {}),
    "profiles in pairs": (
        ",".join(f"bin{n}_{part}" for n in range(9) for part in ("re", "im")) + "\n"
        + rows(*(part for each in BINS for part in (each.real, each.imag))),
        {},
    ),
    "complex cells": (rows(*BINS).replace("j", "i"), {}),
    "complex cells with times": ("time_s,a,b\n" + rows(TIMES_S, *BINS[:2], style="{}"), {}),
    "all i, then all q": (rows(*np.real(BINS), *np.imag(BINS)), {"baseband": True}),
}  # fmt: skip


@pytest.mark.parametrize("shape", RADARS)
def test_radar_in_a_table(opened, shape):
    text, options = RADARS[shape]
    radar = opened(text, rate_hz=100, **options).first("radar", RadarSignal)
    echo = radar.iq[:, min(1, radar.iq.shape[1] - 1), 0]
    np.testing.assert_allclose(echo, IQ, atol=1e-3)


def test_radar_in_a_table_gives_its_rates(tmp_path, rig):
    times_s = np.arange(1200) / 20
    phase = chest_phase(times_s) + np.random.default_rng(0).normal(0, 0.01, 1200)
    (path := tmp_path / "a.csv").write_text("t_s,a,belt\n" + rows(times_s, phase, belt(times_s)))
    assert "columns.phase" in rig("analyze", path).err
    result = rig("analyze", path, "--set", "columns.phase=a", "--json").json
    assert np.median([each["bpm"] for each in result["heart_rate"]]) == pytest.approx(72, abs=1)
    assert result["metrics"]["breathing_rate.mae_bpm"] < 0.2


WAVE = 100 + 40 * belt(5 * TIMES_S)
SECONDS = np.arange(30.0)
# What is wrong, words of its message, the cure that the message offers, and what that gives.
CURES = {
    "a pulse wave named hr": (
        "time_s,hr\n" + rows(TIMES_S, WAVE),
        "'hr' swings.*columns.heart_rate=none", {"columns": {"heart_rate": "none"}}, "other",
    ),
    "the rate is in another column": (
        "time_s,hr,pulse\n" + rows(SECONDS, SECONDS + 800, SECONDS + 60),
        "'hr' runs from 800.*columns.heart_rate=NAME", {"columns": {"heart_rate": "pulse"}},
        "heart_rate",
    ),
    "a rate in hertz": (
        "time_s,breathing_rate\n" + rows(SECONDS, 0 * SECONDS + 0.25),
        "unit=Hz", {"unit": "Hz"}, "breathing_rate",
    ),
    "times in the wrong unit": (
        "time_s,ecg\n" + rows(10 * COUNTS, ECG), "0.1 Hz.*time_unit", {"time_unit": "ms"}, "ecg",
    ),
    "times of no use": (
        "time_s,ecg\n" + rows(COUNTS, ECG),
        "columns.time=none and --rate", {"columns": {"time": "none"}, "rate_hz": 100}, "ecg",
    ),
    "ticks": (
        "time,ecg\n" + rows(whole(328 * COUNTS), ECG),
        "columns.time=none and the rate", {"columns": {"time": "none"}, "rate_hz": 100}, "ecg",
    ),
    "times in no unit": (
        "time,ecg\n" + rows(whole(1e4 * COUNTS), ECG),
        "time_unit=us .* 100 rows", {"time_unit": "us"}, "ecg",
    ),
    "m/s² named g": (
        "time_s,x (g),y (g),z (g)\n" + rows(TIMES_S, *MOTION.T),
        "steady 9.81 g.*unit=m/s2", {"unit": "m/s2"}, "acceleration",
    ),
    "intervals in the wrong unit": (
        "RR [s]\n" + rows(RR_MS), "no heart does.*unit=ms", {"unit": "ms"}, "beats",
    ),
    "an RR that is neither": (
        "time_s,belt,RR\n" + rows(TIMES_S, BELT, BELT + 150),
        "columns.rr=none", {"columns": {"rr": "none"}}, "respiration",
    ),
    "sample numbers": (rows(whole(360 * ENDS_S)), "--rate HZ", {"rate_hz": 360}, "beats"),
    "a short list": (rows(whole(RR_MS[:8])), "kind=rr", {"kind": "rr"}, "beats"),
    "beats in ms": (rows(whole(1000 * ENDS_S)), "unit=ms", {"unit": "ms"}, "beats"),
    "degrees": (
        "time_s,phase\n" + rows(TIMES_S, 400 * PHASE), "unit=deg", {"unit": "deg"}, "radar",
    ),
    "a displacement": ("time_s,displacement\n" + rows(TIMES_S, BELT), "unit=mm", {"unit": "mm"},
        "radar"),
}  # fmt: skip


@pytest.mark.parametrize("case", CURES)
def test_each_refusal_offers_a_cure_that_works(opened, case):
    text, message, cure, kind = CURES[case]
    with pytest.raises(InputError, match=message):
        opened(text)
    assert opened(text, **cure).of_kind(kind)


def test_an_implausible_column_beside_a_sound_one_is_named_and_not_used(opened):
    recording = opened("time_s,belt,hr\n" + rows(TIMES_S, BELT, 5 * WAVE))
    assert [stream.kind for stream in recording.streams] == ["respiration", "other"]
    assert recording.warnings[0].startswith("not used: column 'hr'")


def test_a_few_impossible_readings_count_as_missing(opened):
    recording = opened("time_s,hr\n" + rows(SECONDS, np.where(SECONDS == 4, 65535, 72)))
    assert np.flatnonzero(np.isnan(recording.streams[0].data.values)).tolist() == [4]
    assert "1 readings lie outside" in recording.warnings[0]


def test_the_check_is_the_same_for_arrays(tmp_path):
    np.savez(path := tmp_path / "a.npz", hr=5 * WAVE, fs=100)
    with pytest.raises(InputError, match="'hr' swings"):
        open_recording(path, ReadOptions())


@pytest.mark.parametrize("cells", [np.angle, lambda iq: [f"{value:.5f}" for value in iq]])
def test_radar_rows_at_uneven_times_keep_their_phase(opened, cells):
    times_s = np.delete(np.cumsum(np.repeat([0.01, 0.014], 400)), [200, 201, 202, 203, 204, 205])
    text = "time_s,phase\n" + rows(times_s, cells(np.exp(3j * chest_phase(times_s))))
    radar = opened(text).first("radar", RadarSignal)
    expected = np.exp(3j * chest_phase(radar.times_s))
    np.testing.assert_allclose(radar.iq[radar.complete, 0, 0], expected[radar.complete], atol=0.06)


def test_a_missing_column_never_shifts_the_names(opened):
    with pytest.raises(InputError, match="lists 3 channels"):
        opened(labchart_block(TIMES_S, "Pulse\tECG\tRespiration"))
