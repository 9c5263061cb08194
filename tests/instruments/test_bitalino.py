from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from dsp.signals import Waveform
from instruments.plux import frames
from instruments.plux.bitalino import Wiring
from instruments.plux.decode import decode, hidden_laps


def stream(count, seed=0):
    analog = np.random.default_rng(seed).integers(1024, size=(count, 2))
    return frames.pack(frames.Frames(np.arange(count), np.zeros((count, 4), int), analog)), analog


@pytest.mark.parametrize(
    ("analog", "wire"),
    [
        ([512], "00 88 50"),
        ([512, 300], "2C 01 88 5A"),
        ([512, 300, 1023, 1], "10 C0 FF 2C 01 88 56"),
        ([512, 300, 1023, 1, 63, 21], "D5 1F C0 FF 2C 01 88 59"),
    ],
)
def test_frames_match_those_that_the_vendors_client_reads(analog, wire):
    frame = frames.Frames(np.array([5]), np.array([[1, 0, 0, 0]]), np.array([analog]))
    assert frames.pack(frame) == bytes.fromhex(wire)
    assert frames.unpack(bytes.fromhex(wire), np.array([0]), len(analog)).analog.tolist() == [
        analog
    ]


def test_alignment_returns_after_dropped_and_foreign_bytes(raw_capture):
    """Seeded, since a CRC of four bits lets about one rubbish frame in thousands into sequence."""
    rng = np.random.default_rng(0)
    data, analog = stream(200)
    for _ in range(100):
        place, dropped = rng.integers(100, 650), rng.integers(1, 30)
        damaged = data[:place] + rng.bytes(rng.integers(10)) + data[place + dropped :]
        ecg = decode(raw_capture(damaged, asdict(Wiring()))).recording.first("ecg", Waveform).values
        assert len(ecg) == 200
        assert np.count_nonzero(ecg != (analog[:, 0] / 1024 - 0.5) * 3) <= dropped / 4 + 3


def test_a_loss_of_whole_laps_is_found_from_the_arrival_times():
    rng = np.random.default_rng(0)
    device_s = np.arange(0, 40, 0.02)
    host_s = device_s * 1.0002 + rng.uniform(0, 0.04, len(device_s))
    assert hidden_laps(device_s, host_s, 0.016) == []
    ((stamp, laps),) = hidden_laps(device_s, host_s + 0.048 * (device_s > 20), 0.016)
    assert laps == 3 and device_s[stamp] == pytest.approx(20, abs=0.3)


def test_a_run_of_late_arrivals_is_no_loss():
    """As on a fast twin: few stamps, and few of them prompt."""
    rng = np.random.default_rng(0)
    device_s = np.arange(0, 30, 0.1)
    delays_s = np.maximum(*rng.uniform(0, 0.04, (2, 300, len(device_s))))
    assert not any(hidden_laps(device_s, device_s + delay_s, 0.016) for delay_s in delays_s)


def test_the_vendors_client_reads_the_emulator(on_twin):
    bitalino = pytest.importorskip("bitalino")
    twin = on_twin({"device": {"driver": "bitalino"}}, speed=1)
    client = bitalino.BITalino(str(Path(twin.bench.devices["device"].port).resolve()), timeout=30)
    try:
        assert client.version().startswith("BITalino_v5.2")
        client.start(1000, [0, 1, 2, 3, 4, 5])
        rows = client.read(1200)  # it raises on a bad CRC
        client.stop()
    finally:
        client.close()
    assert (np.diff(rows[:, 0]) % 16 == 1).all()
    assert np.ptp(rows[:, 5]) > 100 and np.ptp(rows[:, 7]) < 5  # an R peak on A1, nothing on A3
