import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.signals import Waveform
from instruments.base.errors import DeviceError
from instruments.transports.serial import SerialLink
from instruments.xsens import xbus
from instruments.xsens.decode import decode
from instruments.xsens.mti import XsensMti
from rig.twin.devices import xsens as emulator

every_capture = pytest.mark.parametrize("number", "1234")


def golden(folder, item):
    """The vectors of one item, as the captures' own project decoded them."""
    text = (folder / "output.golden").read_text()
    return np.array(re.findall(rf"^{item}\(.*\n +X:(.*)\n +Y:(.*)\n +Z:(.*)", text, re.M), float)


@every_capture
def test_real_capture_decodes_to_its_known_values(real_data, raw_capture, number):
    folder = real_data / "xsens" / number
    decoded = decode(raw_capture((folder / "output.bin").read_bytes(), {"rate_hz": 100}))
    expected = golden(folder, "Acceleration")
    assert len(expected) > 50 and (decoded.lost, decoded.device_faults) == (0, ())
    assert decoded.recording.first("acceleration", Waveform).values == pytest.approx(expected)


@every_capture
def test_real_capture_decodes_alike_in_random_pieces(real_data, number):
    data = (real_data / "xsens" / number / "output.bin").read_bytes()
    whole = [message.payload for message in xbus.scan(data)[0]]
    assert len(whole) == 100
    rng = np.random.default_rng(0)
    for most in (1, 7, 300):
        found, rest, place = [], b"", 0
        while place < len(data):
            size = int(rng.integers(most)) + 1
            messages, rest = xbus.scan(rest + data[place : place + size])
            found += [message.payload for message in messages]
            place += size
        assert found == whole


def test_frames_match_the_manual():
    assert xbus.frame(xbus.MessageId.GO_TO_CONFIG) == bytes.fromhex("FA FF 30 00 D1")
    assert xbus.frame(xbus.MessageId.OUTPUT_CONFIGURATION, xbus.output_configuration(200)) == (
        bytes.fromhex("FAFFC014 1020FFFF 1060FFFF 402000C8 802000C8 E020FFFF 03")
    )


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.binary(max_size=40), st.binary(max_size=300))
def test_a_frame_is_found_behind_noise(noise, payload):
    """Noise may claim any length, up to one that swallows the frames behind it."""
    messages, _ = xbus.scan(noise + b"\xfa\xff\x36\xf0" + 2 * xbus.frame(0x36, payload), final=True)
    assert messages[-1].payload == payload
    xbus.parse_sample(payload)


def test_a_wrong_baud_rate_is_named_as_the_cure(on_twin, monkeypatch):
    monkeypatch.setattr("instruments.xsens.mti._REPLY_S", 0.1)
    link = SerialLink(on_twin({"imu": {"driver": "xsens_mti"}}).bench.devices["imu"].port, 115_200)
    with pytest.raises(DeviceError, match="`baud` is the rate stored"):
        XsensMti(link).identify()
    link.close()


def test_a_rate_that_the_unit_did_not_apply_is_refused(on_twin):
    link = SerialLink(on_twin({"imu": {"driver": "xsens_mti"}}).bench.devices["imu"].port, 460_800)
    with pytest.raises(DeviceError, match="asked for 300 Hz, the MTi applied 200 Hz"):
        XsensMti(link, rate_hz=300).start()
    link.close()


def test_an_mti_of_the_1_series_runs_only_within_its_limits(on_twin, monkeypatch):
    monkeypatch.setitem(emulator._FIXED_REPLIES, xbus.MessageId.PRODUCT_CODE, b"MTi-3-8A7G6")
    link = SerialLink(on_twin({"imu": {"driver": "xsens_mti"}}).bench.devices["imu"].port, 460_800)
    for rate_hz, sync_line in ((200, None), (100, 2)):
        with pytest.raises(DeviceError, match="give `rate_hz: 100` and `sync_line: null`"):
            XsensMti(link, rate_hz, sync_line).start()
    assert XsensMti(link, 100, None).start()["marker"] is False
    link.close()
