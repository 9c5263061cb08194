"""From words to range profiles."""

from dataclasses import replace

import numpy as np
import pytest

from dsp.frontend import chirp_profiles, range_profiles, uwb_baseband
from dsp.signals import SPEED_OF_LIGHT_M_S
from instruments.base.errors import InputError
from instruments.transports.datagrams import Datagrams
from radar_fw.adc.frames import adc_frames
from radar_fw.adc.source import FileBytes, MemoryBytes
from radar_fw.chirp.boards import BOARDS
from radar_fw.chirp.cfg import read_cfg
from radar_fw.chirp.config import SampleLayout
from radar_fw.dca1000.assembly import Assembler
from radar_fw.dca1000.protocol import encode_data
from rig.shipped import CONFIGS

USUAL = replace(read_cfg(CONFIGS / "awr1642-vitals.cfg"), tx_masks=(1, 2), loops=2)
TINY = replace(USUAL, samples=2, rx_mask=0b0101, tx_masks=(1,), loops=1)


def frames_of(words, config, **more):
    return adc_frames(MemoryBytes(np.asarray(words).astype("<i2").tobytes()), config, **more)


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        (SampleLayout(), [[0 + 2j, 1 + 3j], [4 + 6j, 5 + 7j]]),
        (SampleLayout(q_first=True), [[2 + 0j, 3 + 1j], [6 + 4j, 7 + 5j]]),
        (SampleLayout(paired=True), [[0 + 1j, 2 + 3j], [4 + 5j, 6 + 7j]]),
        (SampleLayout(interleaved=True), [[0 + 2j, 4 + 6j], [1 + 3j, 5 + 7j]]),
        (SampleLayout(real=True), [[0, 1], [2, 3]]),
        (SampleLayout(lanes=4), [[0 + 4j, 8 + 12j], [2 + 6j, 10 + 14j]]),
        (SampleLayout(lanes=4, real=True), [[0, 4], [2, 6]]),
    ],
)
def test_words_are_taken_in_ti_s_order(layout, expected):
    adc = frames_of(range(16), replace(TINY, layout=layout))
    assert adc.read_chirps(0, 1)[0, 0].tolist() == expected


@pytest.mark.parametrize(
    ("layout", "word"),
    [
        (SampleLayout(bits=12), 0x0FFF),
        (SampleLayout(offset_binary=True), 0x7FFF),
        (SampleLayout(), -1),
    ],
)
def test_minus_one_is_read_in_every_coding(layout, word):
    assert (frames_of([word] * 8, replace(TINY, layout=layout)).read_summed(0, 1) == -1 - 1j).all()


def test_summing_keeps_transmitters_apart_and_does_not_overflow():
    config = replace(USUAL, loops=255)
    words = np.random.default_rng(0).integers(20000, 32768, 5 * config.frame_bytes // 2)
    adc = frames_of(words, config, board=BOARDS["awr6843aop"])
    summed = adc.read_summed(1, 9)
    assert summed.shape == (4, 8, 64)
    assert (summed == adc.read_chirps(1, 5).sum(axis=1, dtype=np.complex128)).all()
    assert np.sign(summed[0, :, 0].real).tolist() == [1, -1] * 4


def test_a_target_appears_at_its_range_with_a_phase_that_grows_with_it():
    config = replace(USUAL, layout=SampleLayout(paired=True))
    range_m = 20 * config.range_resolution_m + np.array([0, 1e-4, 2e-4])
    ramp_s = config.adc_start_s + np.arange(64) / config.sample_rate_hz
    turns = np.outer(2 * range_m / SPEED_OF_LIGHT_M_S, config.start_hz + config.slope_hz_s * ramp_s)
    beat = np.repeat(1000 * np.exp(2j * np.pi * turns), 16, axis=0)
    adc = frames_of(beat.view(float).round(), config, complete=np.array([True, True, False]))
    radar = range_profiles(adc)
    assert abs(radar.iq[0, :, 0]).argmax() * radar.bin_length_m == pytest.approx(range_m[0])
    turn_rad = np.angle(radar.iq[1, 20] / radar.iq[0, 20])
    assert turn_rad * SPEED_OF_LIGHT_M_S / (4 * np.pi * radar.carrier_hz) == pytest.approx(
        1e-4, 0.01
    )
    assert not radar.iq[2].any()
    np.testing.assert_allclose(chirp_profiles(adc, 0, 2).sum(axis=1), radar.iq[:2], atol=0.01)


def test_a_uwb_pulse_appears_at_its_range_with_a_phase_that_grows_with_it():
    step_m, range_m = SPEED_OF_LIGHT_M_S / 2 / 23.328e9, np.array([[1.0], [1.001]])
    delay_s = 2 * (step_m * np.arange(400) - range_m) / SPEED_OF_LIGHT_M_S
    frames = np.exp(-0.5 * (delay_s / 3e-10) ** 2) * np.cos(2 * np.pi * 7.29e9 * delay_s)
    radar = uwb_baseband(frames, 17, step_m)
    peak = abs(radar.iq[0]).argmax()
    assert (peak * radar.bin_length_m, radar.carrier_hz) == pytest.approx((1.0, 7.29e9), rel=0.03)
    assert np.angle(radar.iq[1, peak] / radar.iq[0, peak]) == pytest.approx(0.3056, rel=0.03)


def test_split_files_read_as_one_and_a_shrunken_one_is_named(tmp_path):
    paths = [tmp_path / "a", tmp_path / "b"]
    for path, data in zip(paths, (b"abc", b"defg"), strict=True):
        path.write_bytes(data)
    source, buffer = FileBytes(paths), bytearray(4)
    source.read_into(2, memoryview(buffer))
    assert buffer == b"cdef"
    paths[1].write_bytes(b"d")
    with pytest.raises(InputError, match="became shorter"):
        source.read_into(2, memoryview(buffer))


@pytest.mark.parametrize("seed", range(20))
def test_batches_are_assembled_as_single_packets_are(seed):
    rng = np.random.default_rng(seed)
    packets = [encode_data(n + 1, 1456 * n, rng.bytes(1456)) for n in range(600)]
    for at in rng.integers(1, 598, seed % 4):
        packets[at : at + 2] = [packets[at + 1], packets[at]][: 1 + at % 2]
    batched, plain = Assembler(4096), Assembler(4096)
    for at in range(0, 600, 25):
        part = packets[at : at + 25]
        assert batched.add_batch(Datagrams.of(part)) == plain.add(part)
