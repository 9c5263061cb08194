"""The WitMotion, Polar, LSL and supply formats, and what every decoder does with rubbish."""

from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.signals import Waveform
from instruments.lsl.inlet import Channels
from instruments.plux.bitalino import Wiring
from instruments.polar import pmd
from instruments.witmotion import packets
from rig.bench.drivers import entry_class

LSL = {"rate_hz": 100.0, "channels": asdict(Channels(1, None))}
SETTINGS = {
    "xsens_mti": {"rate_hz": 200},
    "witmotion_wt901": {"rate_hz": 200, "axes": "xyz", "delay_s": 0.0},
    "bitalino": asdict(Wiring(ecg_channel=None, belt_channel=None, phantom_channel=1)),
    "polar_h10": {},
    "lsl": LSL,
    "rigol_dp832": {},
}


@pytest.mark.parametrize("driver", SETTINGS)
@settings(max_examples=40, derandomize=True, deadline=None)
@given(data=st.binary(max_size=400))
def test_rubbish_decodes_to_little_and_never_raises(raw_capture, driver, data):
    decoded = entry_class(driver).decode(raw_capture(data, SETTINGS[driver]))
    assert 0 <= decoded.lost <= decoded.samples < 20_000
    assert len(decoded.device_s) == len(decoded.host_s)


def test_witmotion_packets_match_the_vendors():
    clock = bytes.fromhex("55 50 18 03 05 0D 2F 18 F4 01")  # 13:47:24.500
    data = clock + bytes([sum(clock) % 256]) + bytes.fromhex("55 51 00 00 00 FC 00 08 C4 09 77")
    found = packets.samples(packets.scan(b"\x55\x51" + data + b"\x55"))
    assert found.day_ms.tolist() == [49_644_500]
    assert found.acceleration_m_s2[0] == pytest.approx([0, -4.9, 9.8])
    assert packets.command(packets.Register.KEY, packets.UNLOCK_KEY).hex() == "ffaa6988b5"


def test_polar_samples_are_signed_and_little_endian():
    frame = pmd.parse_ecg(bytes.fromhex("00 0100000000000000 00 FFFFFF 100000 000080"))
    assert (frame.last_ns, frame.microvolts.tolist()) == (1, [-1, 16, -(2**23)])
    assert pmd.parse_ecg(bytes.fromhex("02 0100000000000000 00 FFFFFF")) is None  # acceleration


def test_polar_rate_comes_from_its_timestamps_across_a_long_gap(raw_capture):
    numbers = [*range(10), *range(130, 140)]  # at 130 Hz the gap would be a frame short
    frames = [pmd.EcgFrame(round(n * 73e9 / 130.62), np.full(73, n)) for n in numbers]
    data = b"".join(pmd.stored(pmd.pack_ecg(frame)) for frame in frames)
    decoded = entry_class("polar_h10").decode(raw_capture(data, {}, duration_s=1400))
    ecg = decoded.recording.first("ecg", Waveform)
    assert (ecg.rate_hz, decoded.lost) == (pytest.approx(130.62), 120 * 73)
    assert ecg.values[130 * 73] == pytest.approx(0.130)


@pytest.mark.parametrize(
    ("stamps_s", "fault"),
    [
        (np.arange(2000) / 90, "drops samples or misstates its rate"),
        (np.r_[500 + np.arange(1000), np.arange(1000)] / 100, "clock jumped"),
    ],
)
def test_an_lsl_stream_that_disagrees_with_its_rate_is_a_fault(raw_capture, stamps_s, fault):
    data = np.column_stack([stamps_s, np.ones(2000)]).tobytes()
    (found,) = entry_class("lsl").decode(raw_capture(data, LSL, 20)).device_faults
    assert fault in found


def test_an_independent_parser_reads_our_witmotion_packets():
    protocol = pytest.importorskip("witmotion.protocol")
    packet = packets.pack(packets.Kind.ACCELERATION, np.array([[100, -2048, 2048, 2500]])).tobytes()
    message = protocol.receive_messages[packet[1]].parse(packet[2:-1])
    assert message.a == pytest.approx(np.array([100, -2048, 2048]) * packets.M_S2_PER_COUNT, 1e-3)
