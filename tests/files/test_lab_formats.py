"""Acquisition formats and array files, each written by its library or an independent one."""

import json
import struct
import sys
import tracemalloc
from pathlib import Path

import edfio
import h5py
import numpy as np
import pytest
from scipy.io import savemat

from dsp.signals import RadarSignal, Readings, Recording, Stream, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import EMULATED, ReadOptions
from rig.capture.files import open_recording
from rig.capture.files.export.writers import write_hdf5, write_mdf
from rig.capture.files.summary import summarise
from tests.files import lab_files as lab
from tests.files.lab_files import TIMES_S, belt, chest_phase, ecg, motion

HOLDS = {
    "bdf": ("ecg", "respiration"),
    "biopac-acq": ("ecg", "respiration"),
    "labchart": ("ecg", "respiration"),
    "mdf": ("acceleration", "respiration"),
    "rpc3": ("acceleration",),
    "tdms": ("acceleration", "respiration"),
    "uff": ("acceleration",),
    "acconeer-a121": ("radar",),
    "hdf5": ("radar", "respiration"),
    "matlab": ("radar", "respiration"),
}
SIGNALS = {"ecg": ecg, "respiration": belt, "acceleration": motion}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    for name, write in lab.WRITERS.items():
        write(folder / name, TIMES_S)
    return {name: (folder / name).read_bytes() for name in lab.WRITERS}


def assert_holds(recording, kinds):
    assert sorted(stream.kind for stream in recording.streams) == sorted(kinds)
    for stream in recording.streams:
        data = stream.data
        assert data.span.duration_s == pytest.approx(15)
        if stream.kind == "radar":
            echo = data.iq[:, np.argmax(data.iq.var(axis=0)), 0]
            np.testing.assert_allclose(np.angle(echo), chest_phase(data.times_s), atol=0.03)
        else:
            np.testing.assert_allclose(data.values, SIGNALS[stream.kind](data.times_s), atol=1e-3)


@pytest.mark.parametrize("name", HOLDS)
def test_told_by_content_beside_a_radar_configuration(opened, sound, tmp_path, dca, name):
    (tmp_path / "radar.cfg").write_text(dca.cfg())
    recording = opened(sound[name], "file.bin")
    assert (recording.format, recording.warnings) == (name, ())
    assert_holds(recording, HOLDS[name])


@pytest.mark.parametrize(("write", "form"), [(lab.write_rpc3, float), (lab.write_uff, 1)])
def test_floating_point_rpc3_and_binary_uff(tmp_path, write, form):
    write(path := tmp_path / "drive", TIMES_S, form)
    assert_holds(open_recording(path), ["acceleration"])


@pytest.mark.parametrize(
    ("name", "module"),
    [("biopac-acq", "bioread.reader"), ("mdf", "asammdf"), ("tdms", "nptdms"), ("uff", "pyuff")],
)
def test_a_missing_library_is_named(opened, sound, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"needs {module.split('.')[0]}.*vitalrig\[files\]"):
        opened(sound[name])


@pytest.mark.parametrize("name", [name for name in HOLDS if name != "labchart"])
def test_a_cut_off_file_is_refused_or_says_so(opened, sound, name):
    try:
        warnings = opened(sound[name][: len(sound[name]) * 4 // 5]).warnings
    except InputError:
        return
    assert "cut off" in " ".join(warnings)


@pytest.mark.parametrize("name", HOLDS)
def test_a_mangled_file_gives_a_summary_or_a_message_in_little_memory(tmp_path, name):
    lab.WRITERS[name](path := tmp_path / "file", TIMES_S[:100])
    original, rng = path.read_bytes(), np.random.default_rng(0)
    summarise(path, ReadOptions())  # so that imports are not counted
    tracemalloc.start()
    try:
        for _ in range(12):
            data = bytearray(original)
            for place in rng.integers(min(len(data), 3000), size=3):
                data[place] = rng.choice([rng.integers(256), *b"\0\xff\x7f9-"])
            path.write_bytes(data)
            try:
                json.dumps(summarise(path, ReadOptions()), allow_nan=False)
            except InputError as error:
                assert str(path) in str(error)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def replaced(data, after, skip, new):
    place = data.index(after) + skip
    return data[:place] + new + data[place + len(new) :]


def mdf_loop(data):
    place = data.index(b"##DG")
    return replaced(data, b"##DG", 24, struct.pack("<Q", place))


CLAIMS = {
    "bdf records": ("bdf", lambda d: replaced(d, b"\xffBIO", 236, b"99999999")),
    "acq points": ("biopac-acq", lambda d: replaced(d, b"ECG -", 82, struct.pack("<i", 2**27))),
    "mdf cycles": ("mdf", lambda d: replaced(d, b"##CG", 80, struct.pack("<Q", 2**40))),
    "mdf block": ("mdf", lambda d: replaced(d, b"##DT", 8, struct.pack("<Q", 2**40))),
    "mdf loop": ("mdf", mdf_loop),
    "rpc3 samples": ("rpc3", lambda d: replaced(d, b"SAMPLES", 32, b"99999999999")),
    "rpc3 channels": ("rpc3", lambda d: replaced(d, b"CHANNELS", 32, b"99999999")),
    "tdms metadata": ("tdms", lambda d: replaced(d, b"TDSm", 20, struct.pack("<Q", 2**40))),
    "uff points": ("uff", lambda d: d.replace(b"      1500", b" 999999999")),
}


@pytest.mark.parametrize("case", CLAIMS)
def test_a_claim_past_the_limits_is_refused_in_little_memory(opened, sound, case):
    name, damage = CLAIMS[case]
    opened(sound[name])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"claims|loop"):
            opened(damage(sound[name]))
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_hdf5_that_is_mostly_air_or_lies_elsewhere_is_not_read(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["ecg"], file["fs"] = ecg(TIMES_S), 100
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["ecg"], file["fs"] = h5py.ExternalLink("other.h5", "ecg"), 100
        file["loop"] = file["/"]
    with pytest.raises(InputError, match="holds no array"):
        open_recording(path)
    with h5py.File(path, "w") as file:
        file.create_dataset("ecg", (2**27,), "f8", chunks=(2**16,))
    with pytest.raises(InputError, match="unpack"):
        open_recording(path)


@pytest.mark.parametrize("write", [write_mdf, write_hdf5])
def test_our_own_export_reads_back_with_its_mark(tmp_path, write):
    iq = np.exp(1j * chest_phase(TIMES_S)).astype(np.complex64)
    beats_s, stamps_s = np.arange(1, 14, 0.8), np.arange(15.0)
    streams = (
        Stream("radar", "radar", RadarSignal(iq[:, None, None], 100)),
        Stream("a.csv.CH1", "ecg", Waveform(ecg(TIMES_S), 100, unit="mV")),
        Stream("imu", "acceleration", Waveform(motion(TIMES_S), 100, unit="m/s²")),
        Stream("strap", "beats", Readings(beats_s, np.ones(len(beats_s)))),
        Stream("heart_rate", "reported_heart_rate", Readings(stamps_s, stamps_s + 70, "bpm")),
    )
    write(Recording("capture", streams, (EMULATED,)), path := tmp_path / "export.mf4")
    recording = open_recording(path)
    assert EMULATED in recording.warnings
    assert not recording.of_kind("heart_rate")  # the radar's own rates are no reference
    np.testing.assert_allclose(recording.first("beats", Readings).times_s, beats_s)
    assert recording.first("reported_heart_rate", Readings).values[3] == 73
    sampled = tuple(s for s in recording.streams if not isinstance(s.data, Readings))
    assert_holds(Recording("", sampled), ["radar", "ecg", "acceleration"])


def test_a_drive_of_one_axis_or_of_positions(tmp_path):
    import rpc3

    position = rpc3.Channel("Vertical", "mm", 0.01, 10 * np.sin(2 * np.pi * TIMES_S))
    rpc3.write(str(path := tmp_path / "drive.rsp"), [position], datatype=float)
    recording = open_recording(path)
    peaks = recording.first("acceleration", Waveform).values.max(axis=0)
    np.testing.assert_allclose(peaks, [0, 0, 0.01 * (2 * np.pi) ** 2], rtol=0.01)
    assert "x or y" in recording.warnings[1]

    unplaced = rpc3.Channel("Sensor 1", "g", 0.01, np.sin(TIMES_S))
    rpc3.write(str(path), [unplaced], overwrite=True)
    assert "columns.z=NAME" in open_recording(path).warnings[0]
    assert open_recording(path, ReadOptions(columns={"z": "Sensor 1"})).of_kind("acceleration")


def test_a121_ranges_and_lost_frames(tmp_path):
    lab.write_a121(path := tmp_path / "a.h5", np.delete(TIMES_S, [50, 51]))
    radar = open_recording(path).first("radar", RadarSignal)
    assert (radar.first_bin_m, radar.bin_length_m, radar.carrier_hz) == (0.25, 0.06, 60.5e9)
    assert np.flatnonzero(~radar.complete).tolist() == [50, 51]


def test_edf_defects_are_named(opened):
    signals = [edfio.EdfSignal(f(TIMES_S), 100, label=n) for n, f in (("ECG", ecg), ("RSP", belt))]
    data = edfio.Edf(signals).to_bytes()
    assert "holds 16 data records, not 15" in opened(data + bytes(400)).warnings[0]
    flat = opened(data[:472] + b"0       " + data[480:488] + b"0       " + data[496:])
    assert [stream.name for stream in flat.streams] == ["ECG"]
    assert flat.warnings[0].startswith("RSP: its header gives an empty")


@pytest.mark.parametrize("name", ["data.bin", "data.xyz"])
def test_an_unknown_binary_is_not_radar(opened, tmp_path, dca, name):
    floats = np.random.default_rng(0).normal(size=2**15).astype("<f4").tobytes()
    with pytest.raises(InputError, match="unknown format"):
        opened(floats, name)
    (tmp_path / "radar.cfg").write_text(dca.cfg())
    with pytest.raises(InputError, match="unknown format"):
        opened(floats, name)
    with pytest.raises(InputError, match="unknown format"):
        opened((1000 * ecg(np.arange(2**15) / 250)).astype("<i2").tobytes(), "ecg.raw")
    assert opened(dca.two_lanes(dca.samples()), name).format == "dca1000"


PHASE = chest_phase(TIMES_S)
PROFILES = np.outer(np.exp(1j * PHASE), np.arange(20) == 3) + 0.001
ARRAYS = {
    "i and q, and references at their own rates": (
        {"radar_i": np.cos(PHASE), "radar_q": np.sin(PHASE), "fs_radar": 100}
        | {"tfm_ecg1": ecg(TIMES_S[::2]), "fs_ecg": 50},
        ["radar", "ecg"],
    ),
    "one rate for all": (
        {"radar_I": np.cos(PHASE), "radar_Q": np.sin(PHASE), "respiration": belt(TIMES_S)}
        | {"ecg_lead2": ecg(TIMES_S), "Fs": 100},
        ["radar", "ecg", "respiration"],
    ),
    "matrices of parts": ({"I": PROFILES.real, "Q": PROFILES.imag, "fps": 100}, ["radar"]),
    "magnitude and phase": (
        {"magnitude": abs(PROFILES), "phase": np.angle(PROFILES), "time_s": TIMES_S},
        ["radar"],
    ),
    "a phase track": ({"unwrapped_phase": PHASE, "t_ms": 1000 * TIMES_S}, ["radar"]),
    "a complex vector": ({"signal": np.exp(1j * PHASE), "fs": 100}, ["radar"]),
    "an accelerometer": ({"acc": motion(TIMES_S), "fs": 100}, ["acceleration"]),
}


@pytest.mark.parametrize("case", ARRAYS)
@pytest.mark.parametrize("ending", ["mat", "npz"])
def test_arrays_as_researchers_save_them(tmp_path, case, ending):
    arrays, kinds = ARRAYS[case]
    path = tmp_path / f"a.{ending}"
    savemat(path, arrays) if ending == "mat" else np.savez(path, **arrays)
    assert_holds(open_recording(path), kinds)


def test_a_rate_is_never_lent_to_an_array_of_another_length(tmp_path):
    np.savez(path := tmp_path / "a.npz", iq=PROFILES, fps=100, belt=belt(TIMES_S[::4]))
    recording = open_recording(path, ReadOptions(rate_hz=100))
    assert_holds(recording, ["radar"])
    assert "columns.respiration=belt" in recording.warnings[0]
    cured = open_recording(path, ReadOptions(rate_hz=25, columns={"respiration": "belt"}))
    assert_holds(cured, ["radar", "respiration"])


def test_unnamed_arrays_take_their_roles_from_the_user(tmp_path):
    np.save(path := tmp_path / "a.npy", ecg(TIMES_S))
    with pytest.raises(InputError, match="--rate"):
        open_recording(path)
    assert_holds(open_recording(path, ReadOptions(rate_hz=100, kind="ecg")), ["ecg"])
    np.save(path, np.c_[np.cos(PHASE), np.sin(PHASE)])
    options = ReadOptions(rate_hz=100, columns={"i": "1", "q": "2"})
    assert_holds(open_recording(path, options), ["radar"])


def test_matlab_cells_and_struct_arrays_are_chosen_by_number(tmp_path):
    runs = np.array([(PROFILES[::-1],), (PROFILES,)], [("frames", object)])
    savemat(path := tmp_path / "a.mat", {"runs": runs, "fps": 100})
    with pytest.raises(InputError, match=r"runs.2.frames.*variable=NAME"):
        open_recording(path)
    assert_holds(open_recording(path, ReadOptions(variable="runs.2.frames")), ["radar"])


@pytest.mark.parametrize("name", ["big_endian", "raw1", "Digital_Input", "raw_timestamps"])
def test_real_tdms_files_agree_with_their_library(name):
    import nptdms

    path = Path(nptdms.__file__).parent / "test" / "data" / f"{name}.tdms"
    if not path.exists():
        pytest.skip("this build of npTDMS ships no sample files")
    channels = [channel for group in nptdms.TdmsFile(path).groups() for channel in group.channels()]
    for stream, channel in zip(open_recording(path).streams, channels, strict=True):
        np.testing.assert_array_equal(stream.data.values, channel[:])
        assert stream.data.rate_hz == pytest.approx(1 / channel.properties["wf_increment"])
