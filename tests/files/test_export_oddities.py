"""What real exports hold beyond their plain shape."""

import datetime as dt

import numpy as np
import pytest
from scipy.io import savemat

from dsp.signals import RadarSignal, Readings, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from rig.capture.files import open_recording
from rig.capture.files.reports import holds_reports
from tests.files.lab_files import TIMES_S, belt, chest_phase, ecg, motion, rows

ECG, BELT, MOTION, PHASE = ecg(TIMES_S), belt(TIMES_S), motion(TIMES_S), chest_phase(TIMES_S)
COUNTS = np.arange(len(TIMES_S))
RR_MS = np.rint(633 + 30 * np.sin(1.3 * np.arange(60))).astype(int)
BEATS_S = np.cumsum(RR_MS) / 1000
PROFILES = np.exp(1j * PHASE[:200, None]) * np.arange(1, 17)


def texts(values):
    return [str(value) for value in values]


def kinds(recording):
    return [stream.kind for stream in recording.streams if stream.kind != "other"]


@pytest.mark.parametrize("style", ["{ }", "{|}", '"{;}"', '"{,}"', '"[{, }]"', "{,}"])
def test_a_cell_may_list_several_intervals(opened, style):
    before, between, after = style.replace("}", "{").split("{")
    seconds = np.arange(1, np.ceil(BEATS_S[-1]) + 1)
    packets = [RR_MS[np.ceil(BEATS_S) == second] for second in seconds]
    cells = [before + between.join(texts(packet)) + after for packet in packets]
    recording = opened("time_s,hr,rr_ms\n" + rows(seconds, 0 * seconds + 95, cells))
    np.testing.assert_allclose(np.diff(recording.first("beats", Readings).times_s), RR_MS / 1000)
    assert not recording.warnings


@pytest.mark.parametrize(
    ("cells", "intervals_s"),
    [(["812,500", "830,250"], [0.8125, 0.83025]), (["1 040", "830"], [1.04, 0.83])],
)
def test_decimals_and_thousands_are_no_list(opened, cells, intervals_s):
    text = "n;RR [ms]\n" + rows(texts(range(12)), cells * 6, separator=";")
    beats_s = opened(text).first("beats", Readings).times_s
    np.testing.assert_allclose(np.diff(beats_s), intervals_s * 6)


@pytest.mark.parametrize(
    "text", [rows(BEATS_S, texts(RR_MS)), ",0\n" + rows(texts(range(59)), texts(RR_MS[1:]))]
)
def test_unnamed_intervals_beside_their_times_or_an_index(opened, text):
    beats_s = opened(text).first("beats", Readings).times_s
    np.testing.assert_allclose(np.diff(beats_s), RR_MS[1:] / 1000)


def test_a_signal_dropped_beside_a_rate_is_named(opened):
    text = "time_s,Potential,contact,HR\n" + rows(TIMES_S, ECG, COUNTS % 2, 0 * ECG + 72)
    (warning,) = opened(text).warnings
    assert "no role: Potential;" in warning


@pytest.mark.parametrize("name", ["heartRateEst", "radar_hr"])
def test_a_radars_own_estimate_is_no_reference(opened, name):
    text = f"time_s,phase,{name},hr_ref\n" + rows(TIMES_S, PHASE, 0 * ECG + 90, 0 * ECG + 72)
    recording = opened(text)
    assert [stream.name for stream in recording.of_kind("heart_rate")] == ["hr_ref"]
    assert "own estimate" in recording.warnings[0]
    assert opened(text, columns={"heart_rate": name}).first("heart_rate", Readings).values[0] == 90


def test_a_plain_rate_beside_a_radars_samples_is_pointed_out(opened):
    text = "time_s,phase,heart_rate\n" + rows(TIMES_S, PHASE, 0 * ECG + 72)
    assert "columns.heart_rate=none" in opened(text).warnings[0]
    assert kinds(opened(text, columns={"heart_rate": "none"})) == ["radar"]


@pytest.mark.parametrize("names", ["radar_i,radar_q", "real,imag", "displacement_mm,n"])
def test_a_rate_beside_samples_is_not_the_radars_report(tmp_path, names):
    (path := tmp_path / "a.csv").write_text(f"time_s,{names},heart_rate\n0,1,1,72\n")
    assert not holds_reports(path)


def test_data_sets_side_by_side_are_blocks(opened):
    header = ",".join(f"Data Set {n}:{name}" for n in (1, 2) for name in ("Time(s)", "Force(N)"))
    short = ([*values[:100], *[""] * 1400] for values in (TIMES_S, BELT))
    text = f"{header}\n{rows(*short, TIMES_S, BELT)}"
    assert len(opened(text).first("respiration", Waveform)) == 1500
    assert len(opened(text, block=1).first("respiration", Waveform)) == 100


def test_rows_of_several_sensors_are_refused(opened):
    with pytest.raises(InputError, match="mix several sensors"):
        opened("time_s,sensor,x,y,z\n" + rows(TIMES_S, ["ACC", "GYRO"] * 750, *MOTION.T))


TICKS, BLANK = texts(100 * COUNTS), [""] * len(COUNTS)
XSENS = {
    "east, north, up": "SampleTimeFine,FreeAcc_E,FreeAcc_N,FreeAcc_U\n" + rows(TICKS, *MOTION.T),
    "high rate": "SampleTimeFine,AccHR_X,AccHR_Y,AccHR_Z\n" + rows(TICKS, *MOTION.T),
    "ticks stand still": "// Update Rate: 100.0Hz\nSampleTimeFine,Acc_X,Acc_Y,Acc_Z\n"
    + rows(0 * COUNTS, *MOTION.T),
    "utc": "SampleTimeFine,UTC_Nano,UTC_Hour,UTC_Minute,UTC_Second,Acc_X,Acc_Y,Acc_Z\n"
    + rows(BLANK, COUNTS % 100 * 1e7, 0 * COUNTS, 0 * COUNTS, COUNTS // 100, *MOTION.T),
    "zeros first": "SampleTimeFine,Acc_X,Acc_Y,Acc_Z\n0,0,0,0\n"
    + rows(texts(100 + 100 * COUNTS), *MOTION.T),
}


@pytest.mark.parametrize("shape", XSENS)
def test_xsens_with_other_outputs(opened, shape):
    recording = opened(XSENS[shape])
    assert kinds(recording) == ["acceleration"]
    acceleration = recording.first("acceleration", Waveform)
    assert acceleration.rate_hz == pytest.approx(100)
    np.testing.assert_allclose(acceleration.values, MOTION, atol=1e-3)


@pytest.mark.parametrize("title", ["", "Subject A\n"])
def test_empatica_may_start_with_a_date(opened, title):
    recording = opened(f"{title}2023-03-15 10:00:00\n1.0\n" + "72.0\n" * 30)
    assert recording.first("heart_rate", Readings).values.tolist() == [72] * 30
    assert recording.started_at == dt.datetime(2023, 3, 15, 10, tzinfo=dt.UTC)


@pytest.mark.parametrize("has_index", [True, False])
def test_the_numbers_that_pandas_adds_are_no_samples(opened, has_index):
    columns = [texts(range(200))] * has_index + [texts(column) for column in PROFILES.T]
    text = "," * has_index + ",".join(texts(range(16))) + "\n" + rows(*columns)
    radar = opened(text, rate_hz=100).first("radar", RadarSignal)
    np.testing.assert_allclose(radar.iq[:, :, 0], PROFILES, atol=1e-4)


def test_real_bins_after_a_time_column(opened):
    header = "time_s," + ",".join(f"bin{n}" for n in range(32))
    text = f"{header}\n{rows(TIMES_S[:200], *PROFILES.real.T, *PROFILES.imag.T)}"
    with pytest.raises(InputError, match=r"baseband=true.*Magnitudes alone"):
        opened(text)
    radar = opened(text, baseband=True).first("radar", RadarSignal)
    assert radar.frame_rate_hz == pytest.approx(100)
    np.testing.assert_allclose(radar.iq[:, :, 0], PROFILES, atol=1e-3)


LABELLED = {
    "acqknowledge": {
        "data": np.c_[BELT, ECG],
        "labels": ["RSP100C", "ECG (.5 - 35 Hz)"],
        "units": ["Volts", "mV"],
        "isi": 10.0,
        "isi_units": "ms",
    },
    "labchart": {
        "data": np.r_[ECG[:8], BELT[:2], ECG, BELT[::4]],
        "titles": ["ECG", "Belt", "Off"],
        "datastart": [[1.0, 11], [9, 1511], [-1, -1]],
        "dataend": [[8.0, 1510], [10, 1885], [-1, -1]],
        "samplerate": [[100.0, 100], [25, 25], [0, 0]],
        "unittext": ["V", "mV"],
        "unittextmap": [[2.0, 2], [1, 1], [-1, -1]],
    },
}


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize("program", LABELLED)
def test_matlab_exports_keep_their_labels(tmp_path, program, version):
    savemat(path := tmp_path / "a.mat", LABELLED[program], format=version)
    recording = open_recording(path)
    for kind, signal, unit in (("ecg", ecg, "mV"), ("respiration", belt, "V")):
        data = recording.first(kind, Waveform)
        assert (data.span.duration_s, data.unit) == (pytest.approx(15), unit)
        np.testing.assert_allclose(data.values, signal(data.times_s), atol=1e-9)


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_damaged_export_is_read_or_refused(tmp_path, version):
    savemat(path := tmp_path / "a.mat", LABELLED["labchart"], format=version)
    whole, random = path.read_bytes(), np.random.default_rng(0)
    refused = 0
    for _ in range(60):
        data = bytearray(whole)
        data[-int(random.integers(1, 700))] = int(random.integers(256))
        path.write_bytes(data)
        try:
            open_recording(path, ReadOptions())
        except InputError:
            refused += 1
    assert refused


def test_analyze_says_why_a_reference_gave_no_error(tmp_path, rig):
    (radar := tmp_path / "radar.csv").write_text("time_s,phase\n" + rows(TIMES_S, PHASE))
    (beats := tmp_path / "beats.csv").write_text(
        "beat_time_s\n" + rows(np.delete(BEATS_S, [9, 10]))
    )
    result = rig("analyze", radar, "--reference", beats, "--set", "align=start")
    assert "heart_rate.mae_bpm is not measurable: the reference is poor" in result.err
