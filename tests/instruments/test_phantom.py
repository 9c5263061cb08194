import numpy as np
import pytest
from pydantic import ValidationError

from dsp.signals import Waveform
from instruments.base.errors import InputError
from instruments.phantom import find_beats
from rig.bench.model import Bench, load_bench
from rig.plan.cabin import Cabin
from rig.table.phantom import phantom_signals
from rig.twin.physics.world import World

BENCH = load_bench("twin-phantom")


def measured(cabin, moves=True):
    """The plate's motion as a 10-bit sensor with a span of 25 mm gives it."""
    ((entry, volts),) = phantom_signals(cabin, BENCH, seed=1)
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


def test_it_holds_its_breath_while_its_heart_beats_on():
    cabin = Cabin(duration_s=30, events=[{"action": "hold_breath", "at_s": 10, "duration_s": 10}])
    ((entry, volts),) = phantom_signals(cabin, BENCH, seed=1)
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
