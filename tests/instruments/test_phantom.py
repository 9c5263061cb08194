import numpy as np
import pytest
from pydantic import ValidationError

from dsp.signals import Waveform
from instruments.base.errors import InputError
from instruments.phantom import find_beats, read_sync
from rig.bench.model import Bench, load_bench
from rig.model import updated
from rig.plan.cabin import Cabin
from rig.table.phantom import phantom_motion, phantom_signals
from rig.twin.physics.world import World

BENCH = load_bench("twin-phantom")
UNSYNCED = updated(BENCH, phantom=updated(BENCH.phantom, sync=None, beat_mm=0.4))


def measured(cabin, moves=True, bench=UNSYNCED):
    """The plate's motion as a 10-bit sensor with a span of 25 mm gives it."""
    (entry, volts), *_ = phantom_signals(cabin, bench, seed=1)
    assert volts[0] == volts[-1] == 0
    travel_m = moves * volts * entry.gain_mm_per_v / 1000
    world = World(0, 0, phantom=lambda t: np.interp(t, np.arange(len(volts)) / 200, travel_m))
    position_m = []
    for second in range(int(cabin.duration_s) + 8):
        world.advance(second + 1)
        position_m.extend(world.phantom_position(second + np.arange(1000) / 1000))
    noise = np.random.default_rng(0).normal(0, 0.5, len(position_m))
    return Waveform(np.rint(np.array(position_m) * 1024 / 0.025 + noise), 1000, -4)


@pytest.mark.parametrize(
    "occupant",
    [{"heart_rate_bpm": 40}, {"heart_rate_bpm": 170, "breathing_rate_bpm": 40}, {"kind": "infant"}],
)
def test_each_beat_is_found_in_the_measured_motion(occupant):
    cabin = Cabin(duration_s=20, occupant=occupant)
    beats_s = find_beats(measured(cabin))
    rates_bpm = 60 / np.diff(beats_s[(beats_s > 0) & (beats_s < 20)])
    assert len(rates_bpm) > 10
    assert rates_bpm == pytest.approx(cabin.occupant.heart_rate_bpm, rel=0.1)


def test_a_stalled_phantom_gives_no_beats():
    assert len(find_beats(measured(Cabin(duration_s=10), moves=False))) == 0


@pytest.mark.parametrize("realism", ["ideal", "resting", "restless"])
def test_the_sync_wire_gives_beats_and_breaths_unless_the_plate_stalls(realism):
    cabin = Cabin(duration_s=20, occupant={"realism": realism})
    _, (_, volts) = phantom_signals(cabin, BENCH, seed=1)
    position = measured(cabin, bench=BENCH)
    drive_s = np.arange(len(volts)) / 200 - 4
    sync = Waveform(np.interp(position.times_s, drive_s, volts), 1000, -4)
    played = phantom_motion(cabin, BENCH.phantom, drive_s, seed=1)
    played_s = played.beats_s[(played.beats_s > -3) & (played.beats_s < drive_s[-1] - 1)]
    belt, beats_s = read_sync(position, sync)
    assert beats_s == pytest.approx(played_s, abs=0.001)
    breath = played.travel_mm if realism == "ideal" else played.belt
    assert np.corrcoef(belt.values[4000:24000:5], breath[800:4800])[0, 1] > 0.99

    belt, beats_s = read_sync(measured(cabin, moves=False, bench=BENCH), sync)
    assert len(beats_s) == 0
    assert realism == "ideal" or np.isnan(belt.values).all()


def test_a_subject_fixes_a_realistic_motion_and_it_stays_within_the_stroke():
    def drive(seed, **keys):
        cabin = Cabin(occupant={"realism": "restless", **keys})
        return phantom_signals(cabin, BENCH, seed)[0][1] * BENCH.phantom.gain_mm_per_v

    assert np.array_equal(drive(1, subject="a"), drive(2, subject="a"))
    assert not np.allclose(drive(1), drive(2))
    assert all(0 <= mm.min() < mm.max() <= 10 for mm in map(drive, range(5)))


def test_it_plays_a_recording_which_a_bench_without_it_refuses(tmp_path):
    times_s = np.arange(800) / 40
    range_mm = 2 * np.sin(1.7 * times_s)
    iq = np.exp(4j * np.pi * range_mm / 5)
    np.savez(tmp_path / "radar.npz", iq=iq, frame_rate_hz=40.0, carrier_hz=60e9)
    files = {"radar": tmp_path / "radar.npz", "heart_rate_bpm": 60}
    cabin = Cabin(duration_s=20, occupant={"recording": files})
    played = phantom_motion(cabin, BENCH.phantom, np.arange(-800, 4800) / 200, 0)
    assert np.std(played.travel_mm[800:4800:5] + range_mm) < 0.05
    assert np.diff(played.beats_s) == pytest.approx(1)
    with pytest.raises(InputError, match="no phantom to play"):
        phantom_signals(cabin, updated(BENCH, phantom=None, emulate=None), seed=1)


def test_realistic_motion_needs_the_sync_wire():
    with pytest.raises(InputError, match="sync"):
        phantom_signals(Cabin(occupant={"realism": "resting"}), UNSYNCED, seed=1)


def test_it_holds_its_breath_while_its_heart_beats_on():
    cabin = Cabin(duration_s=30, events=[{"action": "hold_breath", "at_s": 10, "duration_s": 10}])
    (entry, volts), _ = phantom_signals(cabin, BENCH, seed=1)
    travel_mm = volts * entry.gain_mm_per_v
    assert np.ptp(travel_mm[14 * 200 : 24 * 200]) == pytest.approx(entry.beat_mm, rel=0.02)
    assert np.ptp(travel_mm[4 * 200 : 13 * 200]) > 0.9 * entry.breath_mm


@pytest.mark.parametrize(
    "cabin",
    [
        {"events": [{"action": "steer", "at_s": 1, "duration_s": 5}]},
        {"occupant": {"breathing_pattern": "biot"}},
        {"occupants": [{}, {"seat": "passenger"}]},
        {"duration_s": 6000},
    ],
)
def test_what_a_plate_cannot_act_out_is_refused(cabin):
    with pytest.raises(InputError, match="phantom"):
        phantom_signals(Cabin(**cabin), BENCH, seed=1)


def test_travel_beyond_the_stroke_is_refused():
    short = BENCH.model_copy(update={"phantom": BENCH.phantom.model_copy(update={"stroke_mm": 4})})
    with pytest.raises(InputError, match="stroke_mm"):
        phantom_signals(Cabin(), short, seed=1)


def test_a_phantom_needs_its_sensor():
    data = BENCH.model_dump(by_alias=True)
    data["devices"]["reference"] = {"driver": "bitalino"}
    with pytest.raises(ValidationError, match="nothing measures the phantom"):
        Bench.model_validate(data)
