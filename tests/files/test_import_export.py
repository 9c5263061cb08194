"""Exports are read back by libraries that share no code with their writers, but for MDF."""

import csv

import numpy as np
import pyedflib
import pyfive
import pytest

from dsp.signals import Recording, Stream, Waveform
from instruments.base.errors import InputError
from rig.capture.files import open_recording
from rig.capture.files.export import export
from rig.capture.files.opening import EMULATED

TIMES_S = np.arange(1000) / 100
ECG = np.where((TIMES_S >= 4) & (TIMES_S < 4.5), np.nan, np.round(np.sin(9 * TIMES_S), 5))
IQ = (np.exp(1j * np.sin(np.arange(200) / 9))[:, None] * [0.1, 1, 0.2]).astype(np.complex64)
BEATS_S = [0.5, 1.25, 2.125]
OFFSET_S = 0.25


@pytest.fixture(scope="module")
def capture(tmp_path_factory, rig):
    """Imported from files that are then deleted."""
    folder = tmp_path_factory.mktemp("import")
    np.savez(folder / "radar.npz", iq=IQ, frame_rate_hz=20)
    np.savetxt(folder / "=ecg.csv", ECG, header="ECG (mV)", comments="")
    np.savetxt(folder / "beats.csv", BEATS_S, header="beat_time_s", comments="")
    files = list(folder.iterdir())
    references = ("--reference", folder / "=ecg.csv", "--reference", folder / "beats.csv")
    settings = ("--set", "rate_hz=100", "--set", f"offset_s={OFFSET_S}")
    outcome = rig(
        "import", folder / "radar.npz", *references, *settings, "--out", folder / "capture"
    )
    assert outcome.status == 0
    for file in files:
        file.unlink()
    return folder / "capture"


@pytest.fixture
def exported(capture, rig, tmp_path):
    def write(name):
        assert rig("export", capture, "--out", tmp_path / name).status == 0
        assert [path.name for path in tmp_path.iterdir()] == [name]
        return str(tmp_path / name)

    return write


def test_a_capture_keeps_its_files_and_how_to_read_them(capture, rig):
    streams = rig("inspect", capture, "--json").json["streams"]
    assert [(s["kind"], s["start_s"]) for s in streams] == [
        ("radar", 0),
        ("ecg", 0.25),
        ("beats", 0.75),
    ]
    assert "metrics" in rig("analyze", capture, "--json").json


def test_companions_are_imported_too(tmp_path, dca, rig):
    data = dca.two_lanes(dca.samples())
    (tmp_path / "a_Raw_0.bin").write_bytes(data[:5000])
    (tmp_path / "a_Raw_1.bin").write_bytes(data[5000:])
    (tmp_path / "radar.cfg").write_text(dca.cfg())
    rig("import", tmp_path / "a_Raw_0.bin", "--out", tmp_path / "capture")
    assert len(open_recording(tmp_path / "capture").streams[0].data) == 60


def test_nothing_is_overwritten(capture, rig, tmp_path):
    (kept := tmp_path / "kept.csv").write_text("mine")
    for arguments in (("export", capture, "--out", kept), ("import", capture, "--out", tmp_path)):
        with pytest.raises(InputError, match="already exists"):
            rig(*arguments)
    with pytest.raises(InputError, match="the recording itself"):
        rig("export", capture, "--out", capture / "a.csv")
    assert kept.read_text() == "mine"


def test_csv(exported):
    with open(exported("a.csv"), encoding="utf-8", newline="") as file:  # noqa: PTH123
        rows = list(csv.DictReader(file))

    def series(name):
        return np.array(
            [(r["time_s"], r["value"] or "nan") for r in rows if r["signal"] == name], float
        ).T

    np.testing.assert_allclose(series("'=ecg.csv.ECG (mV)"), [TIMES_S + OFFSET_S, ECG], rtol=1e-12)
    np.testing.assert_allclose(series("radar.q"), [np.arange(200) / 20, IQ[:, 1].imag], rtol=1e-12)
    np.testing.assert_array_equal(series("beats.csv.beat_time_s")[0] - OFFSET_S, BEATS_S)


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1", "@SUM(1)", " \t=1", "a;=1", 'a",=1', "a\n=1", "a\t=1"]
)
def test_users_text_cannot_become_a_formula(tmp_path, text):
    stream = Stream(text, "ecg", Waveform(np.ones(2), 1, unit=text))
    export(Recording("csv", (stream,)), tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    for separator in ",;\t ":
        cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_edf(exported):
    with pyedflib.EdfReader(exported("a.edf")) as edf:
        assert edf.getSignalLabels() == ["radar i", "radar q", "ecg"]
        assert edf.getSampleFrequencies().tolist() == [20, 20, 100]
        np.testing.assert_allclose(edf.readSignal(0), IQ[:, 1].real, atol=1e-4)
        known = np.isfinite(ECG[:975])
        np.testing.assert_allclose(edf.readSignal(2)[25:][known], ECG[:975][known], atol=1e-4)
        annotations = list(zip(*edf.readAnnotations(), strict=True))
    assert (4.25, 0.5, "no data: ecg") in annotations
    assert [onset - OFFSET_S for onset, _, text in annotations if "beat" in text] == BEATS_S


@pytest.mark.parametrize(("scale", "unit"), [(3e-6, "1e-6m"), (1, "m"), (4e8, "1e6m")])
def test_edf_resamples_a_drifting_clock_and_holds_any_scale(tmp_path, scale, unit):
    waveform = Waveform(
        scale * np.sin(5 * (np.arange(1000) / 100.02 - 0.1234)), 100.02, -0.1234, "m"
    )
    export(Recording("x", (Stream("ü", "other", waveform),), (EMULATED,)), tmp_path / "a.edf")
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as edf:
        assert (edf.getPhysicalDimension(0), edf.getRecordingAdditional()) == (unit, "emulated")
        values = edf.readSignal(0)[:900] * float(unit[:-1] or 1)
    np.testing.assert_allclose(values / scale, np.sin(5 * np.arange(900) / 100), atol=1e-4)


def test_hdf5(exported):
    with pyfive.File(exported("a.h5")) as file:
        assert file.attrs["schema"] == 1
        np.testing.assert_array_equal(file["radar/iq"][:][..., 0], IQ)
        np.testing.assert_array_equal(file["=ecg.csv.ECG (mV)/values"][:], ECG)
        np.testing.assert_allclose(file["=ecg.csv.ECG (mV)/time_s"][:], TIMES_S + OFFSET_S)


def test_mdf(exported):
    import asammdf

    with asammdf.MDF(exported("a.mf4")) as file:
        ecg = file.get("=ecg.csv.ECG (mV)")
        np.testing.assert_allclose([ecg.timestamps, ecg.samples], [TIMES_S + OFFSET_S, ECG])
        assert (file.version, ecg.unit) == ("4.10", "mV")
