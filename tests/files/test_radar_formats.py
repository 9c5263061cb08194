import json
import struct

import h5py
import numpy as np
import pytest
from scipy import io

from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from radar_fw.tlv.framing import Packet, encode_packet
from rig.capture.files import open_recording

RNG = np.random.default_rng(0)
IQ = ((RNG.normal(size=(12, 2)) @ [1, 1j]) * np.exp(0.05j * np.arange(40))[:, None]).astype(
    np.complex64
)


def radar(path, **options):
    return open_recording(path, ReadOptions(**options)).streams[0].data


def save_v73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            values = np.atleast_2d(array).T
            if np.iscomplexobj(values):
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            file[name] = values
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = {
    "npz": lambda path, **arrays: np.savez_compressed(path, **arrays),
    "v5.mat": lambda path, **arrays: io.savemat(path, arrays | {"note": "text", "s": {"a": 1}}),
    "v7.mat": lambda path, **arrays: io.savemat(path, arrays, do_compression=True),
    "v73.mat": save_v73,
}


@pytest.mark.parametrize("ending", SAVERS)
@pytest.mark.parametrize("iq", [IQ[:, 0], IQ, IQ.reshape(40, 4, 3)], ids=["1d", "2d", "3d"])
def test_arrays_come_back_as_saved(tmp_path, ending, iq):
    SAVERS[ending](path := tmp_path / f"a.{ending}", iq=iq, frame_rate_hz=20, carrier_hz=6e10)
    signal = radar(path)
    np.testing.assert_array_equal(signal.iq, iq.reshape((*iq.shape, 1, 1)[:3]))
    assert (signal.frame_rate_hz, signal.carrier_hz) == (20, 6e10)


@pytest.mark.parametrize("ending", SAVERS)
def test_the_variable_and_the_rate_are_asked_for(tmp_path, ending):
    SAVERS[ending](path := tmp_path / f"a.{ending}", raw=IQ, clean=2 * IQ, fs=2e6)
    with pytest.raises(InputError, match="variable=NAME"):
        radar(path)
    with pytest.raises(InputError, match="--rate HZ"):
        radar(path, variable="clean")
    np.testing.assert_array_equal(radar(path, variable="clean", rate_hz=20).iq[..., 0], 2 * IQ)


def test_frames_along_the_second_axis_are_found_or_asked_for(tmp_path):
    np.save(path := tmp_path / "a.npy", IQ.T)
    np.testing.assert_array_equal(radar(path, rate_hz=20).iq[..., 0], IQ)
    np.save(path, RNG.normal(size=(12, 40, 2)) @ [1, 1j])
    with pytest.raises(InputError, match="frame_axis"):
        radar(path, rate_hz=20)
    assert len(radar(path, rate_hz=20, frame_axis=1)) == 40


def test_real_frames_must_be_explained(tmp_path):
    np.save(path := tmp_path / "a.npy", np.hstack([IQ.real, IQ.imag]))
    with pytest.raises(InputError, match="baseband=true"):
        radar(path, rate_hz=20)
    np.testing.assert_array_equal(radar(path, rate_hz=20, baseband=True).iq[..., 0], IQ)


def test_nan_and_zero_frames_are_named_gaps(tmp_path):
    iq = IQ.copy()
    iq[3, 5], iq[10:14] = np.nan, 0
    np.savez(path := tmp_path / "a.npz", iq=iq, frame_rate_hz=10)
    recording = open_recording(path)
    assert np.flatnonzero(~recording.streams[0].data.complete).tolist() == [3, 10, 11, 12, 13]
    assert "NaN" in recording.warnings[0]
    assert (
        "zero-filled and count as a gap; the longest stretch is from 1.00" in recording.warnings[1]
    )


def test_pickles_are_never_loaded(tmp_path):
    np.save(path := tmp_path / "a.npy", np.array([{}, {}], dtype=object))
    with pytest.raises(InputError, match="Python objects"):
        radar(path, rate_hz=20)


@pytest.mark.parametrize("polar", [False, True])
def test_xethru_baseband_with_a_lost_and_a_cut_off_frame(opened, polar):
    halves = np.hstack([abs(IQ) ** 2, np.angle(IQ)] if polar else [IQ.real, IQ.imag]).astype("<f4")
    head = struct.Struct("<IIffff")
    records = [
        head.pack(7 + i, 12, 0.0514, 2.916e9, 7.29e9, 0.3) + h.tobytes()
        for i, h in enumerate(halves)
    ]
    recording = opened(b"".join(records[:5] + records[6:])[:-9], "a.dat", rate_hz=17)
    signal = recording.streams[0].data
    assert (recording.format, np.flatnonzero(~signal.complete).tolist()) == ("xethru", [5])
    np.testing.assert_allclose(signal.iq[6:, :, 0], IQ[6:39].conj(), atol=1e-5)
    assert "cut off" in recording.warnings[1]


@pytest.mark.parametrize("at_rf", [False, True])
def test_xethru_float_frames_show_an_echo_whose_phase_grows_with_range(opened, at_rf):
    delay = 100 + 0.05 * np.arange(30)[:, None]  # in RF samples
    lag = np.arange(0, 256, 1 if at_rf else 8) - delay
    envelope, turn = np.exp(-0.5 * (lag / 9) ** 2), 2 * np.pi * 7.29 / 23.328
    baseband = envelope * np.exp(-1j * turn * delay)
    frames = envelope * np.cos(turn * lag) if at_rf else np.hstack([baseband.real, baseband.imag])
    data = (
        struct.pack("<III", 0, i, len(f)) + f.astype("<f4").tobytes() for i, f in enumerate(frames)
    )
    signal = opened(b"".join(data), "a.dat", rate_hz=17).streams[0].data
    steps = np.diff(np.unwrap(np.angle(signal.iq[:, 12, 0])))
    np.testing.assert_allclose(steps, turn * 0.05, rtol=0.05)


def test_a_ti_dump_without_a_steady_clock_is_counted_but_gets_no_rate(tmp_path, rig):
    packets = (encode_packet(Packet(0, 3 << 24, 0xA6843, i, {1: bytes(16)}), 1) for i in range(9))
    (path := tmp_path / "a.dat").write_bytes(b"junk" + b"".join(packets))
    outcome = rig("inspect", path, "--json")
    assert [(s["samples"], s["rate_hz"]) for s in outcome.json["streams"]] == [(9, None)]
    assert "--rate HZ" in outcome.err
    assert rig("inspect", path, "--rate", 10, "--json").json["streams"][0]["rate_hz"] == 10


def test_an_infineon_folder(tmp_path):
    (sensor := tmp_path / "RadarIfxBGT60TR13C_00").mkdir()
    counts = RNG.integers(1, 4096, (20, 3, 4, 32), dtype=np.uint16)
    np.save(sensor / "radar.npy", counts)
    settings = {"lower_frequency_Hz": 58e9, "upper_frequency_Hz": 63e9, "sample_rate_Hz": 1e6}
    settings |= {"num_samples_per_chirp": 32, "num_chirps_per_frame": 4}
    settings |= {"chirp_repetition_time_s": 5e-4, "frame_repetition_time_s": 0.05}
    config = json.dumps({"device_config": {"fmcw_single_shape": settings}})
    (sensor / "config.json").write_text(config)
    np.savetxt(sensor / "radar_timestamp.csv", 1.7e9 + 0.05 * np.r_[0:10, 15:25], "%.3f")
    recording = open_recording(tmp_path)
    adc = recording.streams[0].data
    np.testing.assert_array_equal(adc.read_summed(0, 20), counts.sum(axis=2))
    assert (adc.frame_rate_hz, adc.carrier_hz, adc.real) == (20, 60.5e9, True)
    assert "about 5 frames were lost" in recording.warnings[0]

    (sensor / "config.json").write_text(config.replace(": 32", ": 64"))
    with pytest.raises(InputError, match="does not fit"):
        open_recording(tmp_path)
