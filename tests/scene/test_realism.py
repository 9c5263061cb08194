import numpy as np
import pytest

from dsp.signals import RadarSignal, Waveform
from rig.plan.cabin import Cabin
from rig.twin.offline import RadarSpec, simulate
from rig.twin.physics.bodies.seat import SEAT_N_M, SIGNALS, seated_body
from rig.twin.physics.linear import Stepper
from rig.twin.physics.scene import Scene

ONE_RECEIVER = RadarSpec(36.0, 61e9, bins=20, antennas=((0, 0),))
RELEASED = [0.3799 - 0.9568j, -1.0541 + 0.4093j, 0.1936 - 0.8688j]


def strongest_bin(realism, seed):
    cabin = Cabin(duration_s=30, occupant={"realism": realism})
    recording, _ = simulate(cabin, seed, radar=ONE_RECEIVER, references=False)
    iq = recording.first("radar", RadarSignal).iq[:, :, 0]
    return iq[:, iq.var(axis=0).argmax()]


def test_the_ideal_body_is_the_released_one():
    assert strongest_bin("ideal", 3)[[0, 500, 1000]] == pytest.approx(RELEASED, abs=1e-3)


def test_a_realistic_echo_fades_more_than_an_ideal_one():
    def fading(realism):
        sizes = [np.abs(strongest_bin(realism, seed)) for seed in range(6)]
        return np.median([size.std() / size.mean() for size in sizes])

    assert 1.4 * fading("ideal") < fading("resting") < fading("restless")


@pytest.mark.parametrize("action", ["sit_still", "hold_breath"])
def test_a_restless_body_does_not_fidget_while_told_to_keep_still(action):
    def fastest_lean_m_s(events):
        cabin = Cabin(duration_s=120, occupant={"realism": "restless"}, events=events)
        life = Scene(cabin, 2).life(None)
        lean_m = life.motion(np.arange(0, 120, 0.1))[:, life.signals.index("lean_x")]
        return np.abs(np.diff(lean_m)).max() / 0.1

    kept_still = fastest_lean_m_s([{"action": action, "at_s": 0, "duration_s": 120}])
    assert fastest_lean_m_s([]) > 3 * kept_still


def test_a_realistic_body_moves_the_same_however_time_is_cut_into_blocks():
    scene = Scene(Cabin(duration_s=90, occupant={"realism": "restless"}), 5)
    times_s = np.arange(0, 90, 0.02)
    in_blocks = np.vstack([scene.motion(block) for block in np.array_split(times_s, 130)])
    assert np.allclose(in_blocks, scene.motion(times_s), rtol=0, atol=1e-12)


@pytest.mark.parametrize("kind", ["infant", "cat"])
def test_every_kind_and_mount_can_be_realistic(kind):
    occupants = [{"realism": "resting"}, {"kind": kind, "seat": "passenger", "realism": "restless"}]
    cabin = Cabin(duration_s=3, occupants=occupants, mount={"position": "belt"})
    shake = Waveform(1e-3 * np.sin(np.outer(np.arange(600) / 200, [9, 13, 25])), 200.0, unit="m")
    recording, _ = simulate(cabin, 0, shake, ONE_RECEIVER)
    assert np.isfinite(recording.first("radar", RadarSignal).iq).all()


def test_a_rigid_body_sinks_as_one_mass_and_does_not_rock():
    springs = seated_body(30, np.random.default_rng(1), rigid=True)
    settled_m = Stepper(springs)(np.ones((4000, 3)))[-1]
    expected_m = [-30 / SEAT_N_M if signal.endswith("_z") else 0 for signal in SIGNALS]
    assert settled_m == pytest.approx(expected_m, abs=1e-7)
