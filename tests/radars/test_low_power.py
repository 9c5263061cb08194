"""The AWRL6844, and the chirp files of the other newer chips."""

import numpy as np
import pytest

from dsp.signals import SEAT_CLASSES, AdcFrames
from instruments.base.errors import DeviceError, InputError
from radar_fw.chirp.cfg import parse_cfg
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import Packet
from radar_fw.tlv.zones import CHILD_PRESENCE, Zones, zone_streams
from rig.api import run_plan
from rig.bench.model import load_bench
from rig.capture.files import open_recording
from rig.plan.cabin import Cabin
from rig.shipped import CONFIGS
from rig.twin.physics.scene import Scene

RAW = {"driver": "awrl6844"}
IN_CABIN = {"driver": "awrl6844", "output": "in_cabin"}
L6432 = """channelCfg 7 3 0
chirpComnCfg 20 0 0 16 1 30 0
chirpTimingCfg 6 8 0 90 60
frameCfg 2 0 200 2 40 0
"""
AWR294X = """dfeDataOutputMode 1
channelCfg 15 1 0
adcCfg 2 0
profileCfg 0 77 20 6 40 0 0 90 1 64 2000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
frameCfg 0 0 4 0 64 40 1 0
"""


def edited(folder, name, old, new):
    (path := folder / "edited.cfg").write_text((CONFIGS / name).read_text().replace(old, new))
    return path


def test_each_chip_s_numbers_are_read_in_its_own_order_and_units():
    small, large = parse_cfg(L6432), parse_cfg(L6432.replace("7 3 0", "153 255 0"))
    assert (small.sample_rate_hz, small.channels, small.loops) == (5e6, 6, 2)
    assert (large.sample_rate_hz, large.channels, large.loops) == (10e6, 16, 1)
    assert small.loop_period_s == pytest.approx(200e-6)
    assert small.frame_rate_hz == large.frame_rate_hz == parse_cfg(AWR294X).frame_rate_hz == 25


def test_the_in_cabin_demo_may_time_its_frames_itself():
    text = L6432.replace("7 3 0", "15 15 0").replace("2 0 200 2 40 0", "4 9 1500 1 4 32")
    config = parse_cfg(text + "sigProcChainCommonCfg 4 32 200 0")
    assert (config.frame_rate_hz, config.loops, config.frames, config.channels) == (5, 32, 0, 16)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (L6432.replace("90 60", "90 77"), "xWRL1432"),
        (L6432 + "antGeometryBoard xWRL7000EVM", "xWRL7000EVM"),
        ("% Platform:AWR2544\n" + AWR294X, "AWR2544"),
        (AWR294X.replace("15 1 0", "15 1 1"), "cascade"),
        (AWR294X.replace("64 40 1 0", "40 1 0 0"), "no known chip"),
        (AWR294X.replace("64 40 1 0", "64 40 1 0 0"), "no known chip"),
    ],
)
def test_an_unknown_chip_is_refused_by_name(text, name):
    with pytest.raises(InputError, match=name):
        parse_cfg(text)


def test_the_xwrl6432_s_shuffled_bits_are_put_back(tmp_path):
    tone = np.rint(2000 * np.cos(2 * np.pi * 3 * np.arange(16) / 16 + np.arange(6)[:, None]))
    samples = np.tile(tone.reshape(2, 3, 16).swapaxes(1, 2).ravel(), 2 * 10).astype(int)
    words = np.zeros((len(samples) // 4, 4), "<u2")
    for k, w, j in np.ndindex(4, 4, 3):  # bit 4j + w of sample k is bit 9 - 3k + j of word w
        words[:, w] |= ((samples[k::4] >> 4 * j + w & 1) << 9 - 3 * k + j).astype("<u2")
    (tmp_path / "adc.bin").write_bytes(words.tobytes())
    (tmp_path / "adc.cfg").write_text(L6432)
    adc = open_recording(tmp_path / "adc.bin").first("radar", AdcFrames)
    assert adc.frames == 10 and (adc.read_chirps(0, 10) == tone).all()


@pytest.mark.parametrize(
    ("driver", "text"), [("awr1642", AWR294X), ("awrl6844", L6432)], ids=["294x", "6432"]
)
def test_a_bench_refuses_another_chip_s_file(write_yaml, tmp_path, driver, text):
    (tmp_path / "a.cfg").write_text(text)
    radar = {"driver": driver, "config": str(tmp_path / "a.cfg")}
    bench = {"name": "b", "devices": {"radar": radar}}
    with pytest.raises(InputError, match=r"chip: it is for the (AWR294x|xWRL6432)"):
        load_bench(write_yaml("bench.yaml", bench | {"emulate": {}}))


def test_the_array_points_at_the_occupant_even_from_a_low_power_file(stand, tmp_path):
    """Under `lowPowerCfg 1` the board could not be stopped, and so not be started again."""
    config = edited(tmp_path, "awrl6844-vitals.cfg", "lowPowerCfg 0", "lowPowerCfg 1")
    bench, cabin = stand(RAW | {"config": config}), {"mount": {"angle_deg": 25}}
    with bench.open() as radar:
        bench.record(0.2, radar)
        decoded, _ = bench.record(3, radar, **cabin)
    adc = decoded.recording.streams[0].data
    spectra = np.fft.fft(adc.read_summed(0, adc.frames) * np.hanning(128))[..., :64]
    moving = spectra - spectra.mean(axis=0)
    echo = moving[:, :, moving.std(axis=0).sum(axis=0).argmax()]
    sines = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 81)]), axis=-1).reshape(-1, 2)
    power = np.abs(np.exp(-1j * np.pi * sines @ adc.antennas.T) @ echo.T).sum(axis=1)
    azimuth_deg = Scene(Cabin(duration_s=20, **cabin), 1).truth.first.azimuth_deg
    assert decoded.lost == 0
    assert np.degrees(np.arcsin(sines[power.argmax(), 0])) == pytest.approx(azimuth_deg, abs=8)


def test_the_demo_s_points_and_linear_range_profile_are_read(stand, tmp_path):
    config = edited(tmp_path, "awrl6844-vitals.cfg", "guiMonitor 0 0", "guiMonitor 1 1")
    points, profile = (
        stand(RAW | {"output": "demo", "config": config}).record(2)[0].recording.streams
    )
    assert np.nanmedian(points.data.values[:, 1]) == pytest.approx(0.55, abs=0.25)
    assert profile.data.values.shape[1] == 64


def test_another_low_power_chip_is_refused(stand):
    with (
        stand({"driver": "awr1642"}).open(**RAW) as radar,
        pytest.raises(DeviceError, match="is an xWR16xx, but the bench file names AWRL6844"),
    ):
        radar.identify()


def test_each_seat_s_class_is_the_device_s_own_report(stand):
    occupants = [{"seat": "driver"}, {"kind": "child", "seat": "passenger"}]
    decoded, _ = stand(IN_CABIN).record(8, occupants=occupants, mount={"position": "mirror"})
    last = {s.name: s.data.values[-1] for s in decoded.recording.streams if s.kind != "point_cloud"}
    seats = ("driver", "passenger", "rear_left")
    assert [SEAT_CLASSES[int(last[f"seat_class.{s}"])] for s in seats] == [
        "adult",
        "child",
        "empty",
    ]
    assert last["child_present"] == last["presence"] == last["occupancy.driver"] == 1


def test_a_zone_without_a_sound_decision_is_no_answer():
    results = [bytes([128, 0, 0, 10, 100, 18]), bytes([128, 0, 0, 0, 0, 0]), b"", bytes(5)]
    frames = [(n, Packet(0, 0, 0, n, {payloads.ZONE_CLASSES: r})) for n, r in enumerate(results)]
    streams = zone_streams(frames, 5, Zones(CHILD_PRESENCE, ("driver", None)))
    values = {stream.name: stream.data.values for stream in streams}
    np.testing.assert_equal(values["child_present"], [1, np.nan, np.nan, np.nan])
    np.testing.assert_equal(values["seat_class.driver"], [0, 0, np.nan, np.nan])
    assert zone_streams(frames, 5, None)[-1].name == "seat_class.passenger"


def test_its_reports_pass_and_fail_a_child_presence_scenario(write_yaml, tmp_path):
    defaults = {
        "duration_s": 15,
        "occupant": {"kind": "infant", "seat": "rear_left"},
        "mount": {"position": "overhead"},
        "limits": {"child_presence.detection_s": {"max": 10}},
    }
    plan = {"name": "cpd", "defaults": defaults, "scenarios": [{"id": "sound"}, {"id": "frozen"}]}
    bench = load_bench("twin-awrl6844-in-cabin").model_dump(
        mode="json", exclude_none=True, by_alias=True
    )
    bench["emulate"]["faults"] = [{"kind": "frozen", "device": "radar", "scenarios": ["frozen"]}]
    paths = write_yaml("plan.yaml", plan), write_yaml("bench.yaml", bench)
    scenarios = run_plan(paths[0], benches=[paths[1]], results=tmp_path)[0].scenarios
    assert [(s.verdict, s.under_test) for s in scenarios] == [
        ("pass", "device"),
        ("fail", "device"),
    ]
