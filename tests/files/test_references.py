"""Reference formats, written by their layouts or by an independent library."""

import datetime as dt
import json
import struct

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb

from dsp.signals import Readings, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from rig.capture.files import open_recording

START = dt.datetime(2024, 3, 5, 14, 3, 20)


def stamp(seconds):
    return (START + dt.timedelta(seconds=float(seconds))).isoformat(timespec="milliseconds")


def test_polar_ecg_runs_at_the_sensors_own_rate(opened):
    times_s = np.arange(1300) / 130.62
    rows = (f"{stamp(t)};{599616 * 10**12 + round(t * 1e9)};{t * 1e3};-12\r\n" for t in times_s)
    header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\r\n"
    recording = opened(header + "".join(rows))
    assert (recording.format, recording.started_at) == ("polar-sensor-logger", START)
    assert recording.first("ecg", Waveform).rate_hz == pytest.approx(130.62, rel=1e-6)


@pytest.mark.parametrize("missing", [None, 3])
def test_polar_intervals_become_beats(opened, missing):
    intervals_ms = [800, 850, 790, 900, 820, 870, 810]
    beats_s = np.cumsum([0, *intervals_ms]) / 1e3
    rows = (
        f"{stamp(beats_s[i])};{'' if i == missing else ms}\n" for i, ms in enumerate(intervals_ms)
    )
    recording = opened("Phone timestamp;RR-interval [ms]\n" + "".join(rows))
    np.testing.assert_allclose(recording.first("beats", Readings).times_s, beats_s, atol=1e-5)


def test_polar_rates_with_more_headers_than_fields(opened):
    header = "Phone timestamp;HR [bpm];HRV [ms];Breathing interval [rpm];\n"
    rows = (f"{stamp(i)};{70 + i}" + (";30,5;14" if i > 4 else "") + "\n" for i in range(8))
    recording = opened(header + "".join(rows))
    assert recording.first("heart_rate", Readings).values.tolist() == list(range(70, 78))
    assert [stream.kind for stream in recording.streams] == ["heart_rate", "breathing_rate"]


@pytest.mark.parametrize("date", ["05-03-2024", "2024-03-05"])
def test_polar_flow(opened, date):
    recording = opened(
        "Name,Sport,Date,Start time,Duration,Average heart rate (bpm),\n"
        f"A,OTHER_INDOOR,{date},14:03:20,00:00:03,73,\n"
        "Sample rate,Time,HR (bpm),Speed (km/h),Pace (min/km),\n"
        "1,00:00:00,,,,\n,00:00:01,73,,,\n,00:00:02,0,,,\n,00:00:03,75,,,\n"
    )
    assert (recording.format, recording.started_at) == ("polar-flow", START)
    rates = recording.first("heart_rate", Readings)
    np.testing.assert_array_equal(
        [rates.times_s, rates.values], [range(4), [np.nan, 73, np.nan, 75]]
    )


@pytest.mark.parametrize(
    ("title", "rate", "decimal"),
    [
        ("RAW Data export file (tab separated)", "Output rate:\t32\tSamples/sec.", "."),
        (
            "Unbearbeiteter Daten-Export (tab separat)",
            "Ausgabegeschwindigkeit:\t32\tSamples/sek.",
            ",",
        ),
    ],
)
def test_biotrace_takes_its_rate_from_the_header(opened, title, rate, decimal):
    rows = [f"{i // 32}\t{i}{decimal}250\t1000{decimal}5\t\n" for i in range(40)]
    rows.insert(20, "Trigger\n")
    recording = opened(
        f"{title}\n\nTime:\t14:03:20\n{rate}\n\n\t256 SPS\t32 SPS\n"
        f"TIME\tSensor-B:ECG/EKG\tSensor-G:RSP\tEvents\n\n{''.join(rows)}\n"
        "<end of exported RAW data>\n"
    )
    ecg = recording.first("ecg", Waveform)
    assert (recording.format, ecg.rate_hz) == ("biotrace", 32)
    np.testing.assert_array_equal(ecg.values, np.arange(40) + 0.25)
    assert len(recording.first("respiration", Waveform)) == 40


@pytest.mark.parametrize("whole_seconds", [False, True])
def test_bioradio(opened, whole_seconds):
    times = (f"00:00:{i / 250:06.3f}"[: 8 if whole_seconds else None] for i in range(900))
    rows = (f"{time.removesuffix('.000')},0.25,0,\n" for time in times)
    recording = opened("Elapsed Time,ECG,BioRadio Event,\n" + "".join(rows))
    ecg = recording.first("ecg", Waveform)
    assert (recording.format, ecg.rate_hz, len(ecg)) == ("bioradio", 250, 900)


def test_bioradio_with_unquoted_decimal_commas_is_ambiguous(opened):
    with pytest.raises(InputError, match="ambiguous"):
        opened("Elapsed Time,ECG,BioRadio Event,\n" + "00:00:00,0,25,0,\n" * 9)


def test_opensignals_roles_come_from_sensors_and_gaps_from_the_counter(opened):
    device = {"device": "bitalino_rev", "sampling rate": 100, "date": "2024-3-5", "time": "14:3:20"}
    device |= {"sensor": ["RESPBIT", "ECGBIT"], "label": ["A1", "A2"]}
    device |= {"column": ["nSeq", "I1", "A1", "A2"]}
    rows = "".join(f"{i % 16}\t0\t500\t{i}\t\n" for i in range(40) if i not in (15, 16))
    recording = opened(
        f"# OpenSignals Text File Format\n# {json.dumps({'20:16': device})}\n# EndOfHeader\n{rows}"
    )
    assert [stream.kind for stream in recording.streams] == ["respiration", "ecg", "other"]
    assert recording.started_at == START
    expected = np.where(np.isin(np.arange(40), (15, 16)), np.nan, np.arange(40))
    np.testing.assert_array_equal(recording.first("ecg", Waveform).values, expected)


@pytest.mark.parametrize("storage", ["16", "24", "32", "80", "212"])
def test_wfdb_agrees_with_physionets_library(tmp_path, storage):
    signals = np.random.default_rng(0).normal(size=(101, 3))
    signals[7, 0] = np.nan
    names = {"sig_name": ["V5", "RESP", "ABP"], "units": ["mV"] * 3, "fmt": [storage] * 3}
    wfdb.wrsamp(
        "record", 250, p_signal=signals, write_dir=str(tmp_path), base_datetime=START, **names
    )
    expected = wfdb.rdrecord(str(tmp_path / "record")).p_signal
    for name in ("record.hea", "record.dat"):
        recording = open_recording(tmp_path / name)
        assert [stream.kind for stream in recording.streams] == ["ecg", "respiration", "other"]
        assert recording.started_at == START
        assert not any("checksum" in warning for warning in recording.warnings)
        np.testing.assert_allclose(np.array([s.data.values for s in recording.streams]).T, expected)


def test_wfdb_annotations_keep_only_beats(tmp_path):
    samples, symbols = np.array([10, 200, 210, 410, 5200, 200_000]), list("N+VN~N")
    notes = ["", "(AFIB", "", "", "", ""]
    wfdb.wrann("record", "atr", samples, symbols, aux_note=notes, fs=250, write_dir=str(tmp_path))
    assert open_recording(tmp_path / "record.atr").streams[0].data.times_s.tolist() == [
        0.04,
        0.84,
        1.64,
        800,
    ]


def test_a_wfdb_header_cannot_name_a_file_elsewhere(opened):
    with pytest.raises(InputError, match="same folder"):
        opened("r 1 250 10\n../r.dat 16\n", "r.hea")


def test_edf_agrees_with_an_independent_library_and_names_a_cut(tmp_path, opened):
    headers = pyedflib.highlevel.make_signal_headers(["ECG II"], sample_frequency=200)
    path = tmp_path / "a.edf"
    pyedflib.highlevel.write_edf(
        str(path), [100 * np.sin(np.arange(2000))], headers, {"startdate": START}
    )
    recording = open_recording(path)
    assert recording.started_at == START
    expected = pyedflib.highlevel.read_edf(str(path))[0][0]
    np.testing.assert_allclose(recording.first("ecg", Waveform).values, expected, atol=1e-9)
    cut = opened(path.read_bytes()[:-100], "cut.edf")
    assert len(cut.first("ecg", Waveform)) == 1800
    assert "cut off" in cut.warnings[0]


def test_discontinuous_edf_keeps_its_gap(opened):
    edf = edfio.Edf([edfio.EdfSignal(np.arange(30.0), 10, label="Resp")], annotations=[])
    data = edf.to_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+5\x14\x14")
    belt = opened(data, "d.edf").first("respiration", Waveform)
    assert np.flatnonzero(np.isnan(belt.values)).tolist() == list(range(20, 50))
    assert belt.values[50] == pytest.approx(20, abs=1e-3)


def xdf_stream(number, name, kind, rate_hz, first_s, values):
    def chunk(tag, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, number) + body

    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>float32</channel_format></info>"
    )
    samples = (struct.pack("<Bdf", 8, first_s + i / rate_hz, v) for i, v in enumerate(values))
    return chunk(2, header.encode()) + chunk(
        3, struct.pack("<BI", 4, len(values)) + b"".join(samples)
    )


def test_xdf_streams_share_a_clock_and_take_roles_from_their_types(tmp_path):
    path = tmp_path / "a.xdf"
    path.write_bytes(
        b"XDF:"
        + xdf_stream(1, "H10", "ECG", 130, 1000.5, range(260))
        + xdf_stream(2, "Strap", "misc", 10, 1000.0, range(20))
    )
    ecg = open_recording(path).first("ecg", Waveform)
    assert (ecg.rate_hz, ecg.start_s) == pytest.approx((130, 0.5))
    assert ecg.values.tolist() == list(range(260))
    chosen = open_recording(path, ReadOptions(columns={"respiration": "strap"}))
    assert len(chosen.first("respiration", Waveform)) == 20
