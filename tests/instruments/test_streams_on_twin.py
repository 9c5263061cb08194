"""Every streaming driver against its emulator, sound and with each fault of the link."""

import numpy as np
import pytest

from dsp import references
from dsp.signals import Span, Waveform
from instruments.base.errors import DeviceError

# A bench entry, and the samples in each of its packets.
DEVICES = {
    "xsens": ({"driver": "xsens_mti", "axes": ["y", "-x", "z"]}, 1),
    "witmotion": ({"driver": "witmotion_wt901", "axes": ["x", "-y", "-z"]}, 1),
    "bitalino": ({"driver": "bitalino"}, 5),
    "polar": ({"driver": "polar_h10"}, 73),
    "lsl": ({"driver": "lsl", "stream": "NeXus", "ecg_channel": 2, "belt_channel": 7}, 32),
}
every_device = pytest.mark.parametrize("name", DEVICES)


def twin_of(on_twin, name, **fault):
    return on_twin({"device": DEVICES[name][0]}, [{"device": "device", **fault}] if fault else [])


def assert_keeps_time(decoded, within_s):
    """A miscounted loss would shift all later samples against their arrival."""
    delay_s = decoded.host_s - decoded.device_s
    first, *_, last = (part.min() for part in np.array_split(delay_s, 3))
    assert abs(last - first) < within_s


@every_device
def test_sound_stream_is_whole_and_true(on_twin, name):
    twin = twin_of(on_twin, name)
    heard = twin.record(20)
    decoded = heard.decoded
    assert (decoded.lost, decoded.device_faults, heard.health.error) == (0, (), None)
    assert (heard.health.samples, heard.health.lost) == (decoded.samples, 0)
    if (imu := decoded.recording.first("acceleration", Waveform)) is not None:
        assert imu.values.mean(axis=0) == pytest.approx([0, 0, 9.81], abs=0.04)
    else:
        ecg = decoded.recording.first("ecg", Waveform)
        assert references.heart_reference(ecg, [Span(2, 18)]).rate[0].bpm == pytest.approx(
            72, abs=5
        )
    stream = [event for event in heard.truth if event["event"] == "stream"][-1]
    assert decoded.recording.streams[0].data.rate_hz == pytest.approx(stream["rate_hz"], rel=1e-6)
    assert twin.open().identify().emulated


@every_device
def test_every_lost_packet_is_counted_and_left_as_a_gap(on_twin, name):
    heard = twin_of(on_twin, name, kind="lost_packets", share=0.1, at_s=3, duration_s=12).record(18)
    values = heard.decoded.recording.streams[0].data.values
    expected = heard.struck("lost_packets") * DEVICES[name][1]
    slack = {"lsl": 2 * heard.struck("lost_packets"), "bitalino": 16}.get(name, 0)  # no counter
    assert expected > 0
    assert heard.decoded.lost == pytest.approx(expected, abs=slack)
    assert np.isnan(values.reshape(len(values), -1)[:, 0]).sum() == heard.decoded.lost


@every_device
@pytest.mark.parametrize("kind", ["duplicated_packets", "reordered_packets", "corrupt_bytes"])
def test_damaged_stream_keeps_its_time_or_owns_up(on_twin, name, kind):
    share = 0.2 if DEVICES[name][1] > 5 else 0.01
    heard = twin_of(on_twin, name, kind=kind, share=share, at_s=4, duration_s=7).record(15)
    assert heard.struck(kind) and heard.health.error is None
    if not heard.decoded.device_faults:
        assert_keeps_time(heard.decoded, 0.25 if name in ("polar", "lsl") else 0.06)
        assert heard.decoded.lost <= 3 * heard.struck(kind) * DEVICES[name][1]


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, "split_bytes") for name in ("xsens", "witmotion", "bitalino")]
    + [(name, "counter_wrap") for name in ("xsens", "witmotion")],
)
def test_split_bytes_and_wrapping_counters_lose_nothing(on_twin, name, kind):
    heard = twin_of(on_twin, name, kind=kind).record(11)
    assert (heard.decoded.lost, heard.health.lost, heard.decoded.device_faults) == (0, 0, ())
    assert heard.decoded.recording.streams[0].data.span.duration_s > 10.5


@every_device
@pytest.mark.parametrize("kind", ["unplugged", "reboot"])
def test_a_lost_device_is_noticed_and_works_in_the_next_attempt(on_twin, name, kind):
    twin = twin_of(on_twin, name, kind=kind, at_s=2, attempts=[1])
    heard = twin.record(8)
    silent = heard.decoded.recording.streams[0].data.span.duration_s < 3
    assert isinstance(heard.health.error, DeviceError) or (silent and name == "bitalino")
    twin.control.begin(1, "scenario", 2)
    twin.clock.sleep(1)
    again = twin.record(3, attempt=2)
    assert (again.health.error, again.decoded.lost) == (None, 0)
    assert again.decoded.recording.streams[0].data.span.duration_s > 2


@pytest.mark.parametrize("name", ["bitalino", "polar", "lsl"])
def test_a_loose_lead_gives_no_heart_rate(on_twin, name):
    ecg = (
        twin_of(on_twin, name, kind="loose_lead")
        .record(12)
        .decoded.recording.first("ecg", Waveform)
    )
    assert references.heart_reference(ecg, [Span(1, 11)]).rate[0].bpm is None


@every_device
def test_socket_ports_serve_where_there_are_no_pseudo_terminals(on_twin, name):
    twin = on_twin({"device": DEVICES[name][0]}, serial="socket", speed=20)
    assert "socket://127.0.0.1:" in str(twin.bench.devices["device"])
    heard = twin.record(3)
    assert heard.decoded.samples > 100 and heard.decoded.lost == 0


def test_a_strap_that_demands_pairing_is_paired(on_twin):
    heard = twin_of(on_twin, "polar", kind="needs_pairing").record(3)
    assert heard.decoded.samples > 200 and heard.health.error is None


def test_a_strap_that_cannot_be_paired_gets_the_cure(on_twin, monkeypatch):
    async def refuse(client):
        raise NotImplementedError("pairing is not available")

    monkeypatch.setattr("rig.twin.stand_ins.bleak.BleakClient.pair", refuse)
    with pytest.raises(DeviceError, match="pair it in this computer's Bluetooth settings"):
        twin_of(on_twin, "polar", kind="needs_pairing").record(3)
