"""Each driver against its emulator, healthy and faulty."""

import contextlib
import sys
import types

import numpy as np
import pytest

from dsp.frontend import chirp_profiles, range_profiles
from dsp.signals import SPEED_OF_LIGHT_M_S, AdcFrames, Readings
from instruments.base.errors import DeviceError, DeviceUnderTestError
from instruments.transports.serial import SerialLink
from radar_fw.ti.replies import parse_reply
from rig.plan.cabin import Cabin
from rig.twin.physics.scene import Scene
from rig.twin.stand_ins import infineon as stand_in

RAW = {"driver": "awr1642", "config": "chalmers"}
LAB = {"driver": "awr1642", "output": "vital_signs_lab"}
TRACKING = {"driver": "awr6843aop", "output": "vital_signs_tracking"}
XETHRU = {"driver": "xethru_x4", "output": "respiration"}
INFINEON = {"driver": "bgt60tr13c", "frame_period_ms": 50}
OCCUPANT = {"heart_rate_bpm": 72, "breathing_rate_bpm": 15}


def each(*entries):
    return pytest.mark.parametrize("entry", entries, ids=lambda e: e.get("output", e["driver"]))


def profiles(decoded):
    data = decoded.recording.of_kind("radar")[0].data
    return range_profiles(data) if isinstance(data, AdcFrames) else data


def chunks(radar):
    return filter(None, (radar.read() for _ in range(2000)))


def chest(**cabin):
    return Scene(Cabin(duration_s=20, **cabin), 1).truth.first


@each(RAW, LAB, XETHRU, {"driver": "xethru_x4"}, INFINEON)
def test_a_radar_sees_the_chest_at_its_range_and_starts_again(stand, entry):
    bench = stand(entry)
    with bench.open() as radar:
        assert radar.identify().emulated
        bench.record(0.5, radar)
        decoded, health = bench.record(6, radar)
    signal = profiles(decoded)
    assert (decoded.lost, decoded.device_faults, health.error) == (0, (), None)
    assert decoded.samples == pytest.approx(6 * bench.entry.frame_rate_hz, rel=0.1)
    liveliest = signal.iq.std(axis=0).sum(axis=1).argmax()
    range_m = signal.first_bin_m + liveliest * signal.bin_length_m
    assert range_m == pytest.approx(chest().range_m, abs=0.1)
    assert {s.kind for s in decoded.recording.streams} == bench.entry.provides()


def test_all_radars_agree_on_which_way_the_chest_moves(stand):
    def travel_m(entry):
        signal = profiles(stand(entry).record(8)[0])
        echo = signal.iq[:, signal.iq.std(axis=0).sum(axis=1).argmax(), 0]
        return np.interp(np.arange(1, 7, 0.1), signal.times_s, np.unwrap(np.angle(echo)))

    moved = [travel_m(entry) for entry in (XETHRU, LAB, INFINEON)]
    assert np.corrcoef(moved)[0].min() > 0.5


@each({"driver": "iwr6843isk", "output": "demo"}, {"driver": "awr6843aop", "output": "in_cabin"})
def test_points_gather_on_the_occupant(stand, entry):
    cabin = {"occupant": {"seat": "passenger"}}
    points = stand(entry).record(5, **cabin)[0].recording.first("point_cloud", Readings).values
    x_m, y_m, z_m, *_ = np.nanmedian(points[points[:, 4] >= np.nanmedian(points[:, 4])], axis=0)
    assert np.degrees(np.arctan2(x_m, y_m)) == pytest.approx(chest(**cabin).azimuth_deg, abs=10)
    assert np.linalg.norm([x_m, y_m, z_m]) == pytest.approx(chest(**cabin).range_m, abs=0.2)


def test_chirps_within_a_frame_carry_the_doppler_of_the_motion_between_frames(stand):
    bench = stand({"driver": "iwr6843isk", "config": "iwr6843isk-cabin"})
    entry = bench.entry.model_copy(update={"config": bench.folder / "slow.cfg"})
    text = bench.entry.config_path.read_text().replace("0 60 20 6", "0 60 900 6")
    entry.config.write_text(text.replace("frameCfg 0 2 4", "frameCfg 0 2 8"))
    bench.entry = entry
    adc = bench.record(4)[0].recording.streams[0].data
    chirps = chirp_profiles(adc, 0, adc.frames)
    echo = chirps[:, :, chirps[:, 0].std(axis=0).sum(axis=1).argmax()]
    within = np.angle((echo[:, -1] * echo[:, 0].conj()).sum(axis=1)) / (7 * adc.loop_period_s)
    between = np.angle((echo[1:] * echo[:-1].conj()).sum(axis=(1, 2))) * adc.frame_rate_hz
    assert np.polyfit(between, (within[1:] + within[:-1]) / 2, 1)[0] == pytest.approx(1, abs=0.2)
    assert abs(between).max() * SPEED_OF_LIGHT_M_S / (4 * np.pi * adc.carrier_hz) > 1e-3


@each(LAB, TRACKING, XETHRU)
@pytest.mark.parametrize("excess", [0, 0.2])
def test_a_firmware_reports_what_its_radar_sees(stand, entry, excess):
    faults = [{"kind": "reads_high", "share": excess}] if excess else []
    recording = stand(entry, *faults).record(22, occupant=OCCUPANT)[0].recording
    for name, bpm in OCCUPANT.items():
        if (rates := recording.first(f"reported_{name[:-4]}", Readings)) is not None:
            assert np.isnan(rates.values[rates.times_s < 10]).all()
            assert np.nanmedian(rates.values) == pytest.approx(bpm * (1 + excess), rel=0.07)


@each(RAW, LAB, XETHRU, INFINEON)
def test_a_frozen_radar_is_told_from_a_still_scene(stand, entry):
    still = stand(entry).record(4, occupant=None)[0]
    frozen = stand(entry, {"kind": "frozen", "at_s": 1}).record(6)[0]
    assert still.device_faults == ()
    assert "froze" in frozen.device_faults[0]


@each(RAW, LAB, XETHRU)
def test_repeated_swapped_split_and_wrapping_packets_lose_nothing(stand, entry):
    kinds = ("duplicated_packets", "reordered_packets", "split_bytes")
    faults = [{"kind": kind, "at_s": 2, "duration_s": 6} for kind in kinds]
    bench = stand(entry, *faults, {"kind": "counter_wrap"})
    decoded, health = bench.record(10)
    assert {event["kind"] for event in bench.events("struck")} >= set(kinds[:2])
    assert (decoded.lost, decoded.device_faults, health.error) == (0, (), None)


@each(RAW, LAB, XETHRU)
def test_every_lost_packet_is_counted_and_stays_a_gap(stand, entry):
    bench = stand(entry, {"kind": "lost_packets", "at_s": 2, "duration_s": 6, "share": 0.05})
    decoded, _ = bench.record(10)
    (struck,) = (event["packets"] for event in bench.events("struck"))
    signal = profiles(decoded)
    assert decoded.lost == (~signal.complete).sum() == (~signal.iq.any(axis=(1, 2))).sum()
    assert struck / 2 <= decoded.lost <= 2 * struck if entry is RAW else decoded.lost == struck


@each(RAW, LAB, XETHRU)
def test_corrupt_bytes_never_shift_time_or_blame_the_radar(stand, entry):
    bench = stand(entry, {"kind": "corrupt_bytes", "at_s": 1, "duration_s": 8, "share": 0.2})
    decoded, health = bench.record(10)
    assert (decoded.device_faults, health.error) == ((), None)
    assert np.ptp(decoded.host_s - decoded.device_s) < 0.6
    assert np.isfinite(profiles(decoded).iq).all()


@each(RAW, LAB, XETHRU)
def test_a_reboot_is_the_radar_s_fault_and_it_can_start_again(stand, entry):
    bench = stand(entry, {"kind": "reboot", "at_s": 0, "attempts": [1]})
    with bench.open() as radar:
        radar.start()
        bench.control.set_scene(Cabin(duration_s=9), 1, bench.clock.now_s(), "test")
        with pytest.raises(DeviceUnderTestError, match="rebooted"):
            list(chunks(radar))
        radar.stop()
        bench.control.begin(1, "test", attempt=2)
        radar.start()
        assert next(chunks(radar)).data


@each(RAW, LAB, XETHRU, INFINEON)
def test_an_unplugged_radar_is_the_rig_s_fault(stand, entry):
    bench = stand({**entry, "timeout_s": 1}, {"kind": "unplugged", "at_s": 1})
    with bench.open() as radar:
        radar.start()
        bench.control.set_scene(Cabin(duration_s=9), 1, bench.clock.now_s() - 1, "test")
        with pytest.raises(DeviceError, match="port was lost") as caught:
            list(chunks(radar))
    assert not isinstance(caught.value, DeviceUnderTestError)


@each(LAB, XETHRU)
def test_silence_is_the_radar_s_fault_only_once_it_has_streamed(stand, entry):
    bench = stand(entry, {"kind": "silent_command_port", "at_s": 0})
    with bench.open(timeout_s=2) as radar:
        radar.start()
        next(chunks(radar))
        radar.stop()
        bench.control.set_scene(Cabin(duration_s=9), 1, bench.clock.now_s() - 1, "test")
        bench.clock.sleep(0.1)
        with pytest.raises(DeviceUnderTestError):
            radar.identify()
    with bench.open(timeout_s=0.1) as radar, pytest.raises(DeviceError) as caught:
        radar.identify()
    assert not isinstance(caught.value, DeviceUnderTestError)


def test_another_chip_than_the_bench_names_is_refused(stand):
    bench = stand({"driver": "iwr6843isk"})
    with bench.open(driver="awr1642") as radar, pytest.raises(DeviceError, match="is an xWR68xx"):
        radar.identify()


def test_a_frame_lost_by_infineon_s_sdk_ends_the_capture(stand):
    _, health = stand(INFINEON, {"kind": "lost_packets", "at_s": 1, "share": 0.5}).record(1.5)
    assert "a frame was lost" in str(health.error)


def test_infineon_s_sdk_is_imported_by_name_or_its_absence_explained(stand, monkeypatch):
    bench = stand(INFINEON)
    monkeypatch.setitem(sys.modules, "ifxradarsdk.fmcw", None)
    with pytest.raises(DeviceError, match="install the ifxradarsdk wheel"):
        bench.open(twin_port=None)
    device = stand_in.stand_in_sdk(bench.entry.twin_port, 30).device
    classes = types.SimpleNamespace(FmcwSimpleSequenceConfig=dict, FmcwSequenceChirp=dict)
    monkeypatch.setitem(sys.modules, "ifxradarsdk.fmcw", types.SimpleNamespace(DeviceFmcw=device))
    monkeypatch.setitem(sys.modules, "ifxradarsdk.fmcw.types", classes)
    with bench.open(twin_port=None) as radar:
        assert bench.record(1, radar)[0].samples >= 19


def test_the_emulated_console_answers_as_a_real_one_did(stand):
    """Byte for byte, with its line ends of LF then CR."""
    real = b"sensorStop\nIgnored: Sensor is already stopped\n\rDone\n\rmmwDemo:/>"
    with contextlib.closing(SerialLink(stand(RAW).entry.port, 115_200)) as link:
        link.write(b"sensorStop\n")
        assert link.read_until(b":/>", 30) == real
    assert parse_reply(real).outcome == "done"
