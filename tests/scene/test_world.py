import numpy as np
import pytest
from scipy import signal

from rig.life.curves import Wander
from rig.plan.cabin import Cabin
from rig.twin.physics.bodies.seat import SEAT_N_M, seated_body
from rig.twin.physics.echoes import FULL_SCALE
from rig.twin.physics.grid import GRID_HZ
from rig.twin.physics.linear import Stepper, sprung_mass
from rig.twin.physics.world import Reflector, World

START_S = 5000.0


def heave(hz, size_m=1e-3):
    def drive(times_s):
        wave = size_m * np.sin(2 * np.pi * hz * (times_s - START_S))
        return np.outer(wave, [0, 0, 1]), np.zeros(len(times_s))

    return drive


def test_the_stepper_agrees_with_scipy():
    times_s = np.arange(3000) / GRID_HZ
    push = np.sin(2 * np.pi * 3 * times_s) * times_s
    omega = 2 * np.pi * 4
    _, expected, _ = signal.lsim(([-1], [1, 0.6 * omega, omega**2]), push, times_s)
    found = Stepper(sprung_mass(4, 0.3, (0, 0, 1)))(np.outer(push, [0, 0, 1]))[:, 0]
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_a_wander_has_unit_size():
    assert Wander(np.random.default_rng(0), 1.0)(np.arange(0, 1500, 0.1)).std() == pytest.approx(
        1, abs=0.05
    )


def test_the_seat_sags_by_weight_over_stiffness():
    settled = Stepper(seated_body(80, np.random.default_rng(1)))(np.tile([0, 0, 1.0], (4000, 1)))
    assert settled[-1, 0] == pytest.approx(-80 / SEAT_N_M, rel=0.06)


def test_the_world_does_not_depend_on_the_length_of_a_tick():
    def run(tick_s):
        world = World(3, START_S, heave(4))
        for to_s in [*np.arange(START_S, START_S + 16, tick_s), START_S + 16]:
            world.advance(to_s)
        times_s = np.linspace(START_S + 13, START_S + 16, 50)
        return world.echoes(times_s).range_m, world.acceleration(times_s), world.ecg_mv(times_s)

    for short, long in zip(run(0.0237), run(1.9), strict=True):
        np.testing.assert_allclose(short, long, atol=1e-7)


def test_the_table_lags_and_leaks_and_its_imu_feels_gravity():
    world = World(0, START_S, heave(5))
    world.advance(START_S + 4)
    times_s = START_S + 2 + np.arange(2000) / 1000
    wanted = np.exp(-2j * np.pi * 5 * (times_s - START_S))
    response = 2j * (wanted @ world.table_position(times_s)) / len(times_s) / 1e-3
    assert 0.85 < abs(response[2]) < 1.1
    assert 0.012 < -np.angle(response[2]) / (2 * np.pi * 5) < 0.035
    assert 0.01 < abs(response[0]) < 0.08
    felt = world.acceleration(times_s)[:, 2]
    assert felt.mean() == pytest.approx(9.807, abs=0.01)
    assert felt.std() == pytest.approx(
        abs(response[2]) * 1e-3 * (10 * np.pi) ** 2 / 2**0.5, rel=0.01
    )


def test_the_marker_moves_the_reflector_late_and_the_sync_line_on_time():
    def drive(times_s):
        return np.zeros((len(times_s), 3)), np.clip((times_s - START_S - 1) / 0.1, 0, 1)

    world = World(0, START_S, drive, Reflector(1.4, 0.5e-3, delay_s=0.02))
    world.advance(START_S + 2)
    assert world.sync_line(START_S + np.array([1.0499, 1.0501])).tolist() == [False, True]
    moved_m = world.echoes(START_S + np.array([1.0, 1.07, 1.2])).range_m[:, -1] - 1.4
    np.testing.assert_allclose(moved_m - moved_m[0], [0, 0.25e-3, 0.5e-3], atol=3e-6)


def test_a_new_scene_counts_from_its_own_zero():
    world = World(0, START_S)
    world.set_scene(Cabin(occupant={"heart_rate_bpm": 50}), 7, START_S + 5)
    world.advance(START_S + 9)
    times_s = START_S + 5 + np.arange(4000) / 1000
    peaks, _ = signal.find_peaks(world.ecg_mv(times_s), prominence=0.55, distance=300)
    beats_s = world.truth.first.beats_s
    np.testing.assert_allclose(peaks / 1000, beats_s[beats_s < 4], atol=0.002)


def test_the_radar_sees_the_phantoms_true_travel():
    world = World(0, START_S, phantom=lambda times_s: 2e-3 * np.sin(2 * (times_s - START_S)))
    world.advance(START_S + 4)
    times_s = np.linspace(START_S + 0.5, START_S + 4, 100)
    travel_m = world.phantom_position(times_s)
    assert np.ptp(travel_m) == pytest.approx(4e-3, rel=0.03)
    assert np.polyfit(travel_m, world.echoes(times_s).range_m[:, 0], 1)[0] == pytest.approx(
        -0.97, abs=0.01
    )
    assert world.truth.occupants == ()


def test_mixing_sums_the_returns_and_stays_in_scale():
    world = World(0, START_S)
    seats = ["driver", "passenger", "rear_left", "rear_middle", "rear_right"]
    cabin = Cabin(
        occupants=[{"seat": s} for s in seats], mount={"position": "belt"}, multipath="strong"
    )
    world.set_scene(cabin, 1, START_S)
    echoes, antennas = world.echoes(np.array([START_S])), np.array([[0, 0], [1, 0], [0, 1]])
    mixed = echoes.mix(77e9, antennas, np.ones((len(echoes.amplitude), 1)))
    np.testing.assert_allclose(mixed[..., 0], echoes.returns(77e9, antennas).sum(axis=1), atol=1e-4)
    assert np.abs(echoes.amplitude).sum() < FULL_SCALE


def test_faster_vitals_show_the_radar_a_later_body():
    world = World(0, START_S)
    world.advance(START_S + 3.3)
    early = world.echoes(np.array([START_S + 3.0]), vitals_speed=1.1).range_m[0, 0]
    assert early == pytest.approx(world.echoes(np.array([START_S + 3.3])).range_m[0, 0], abs=3e-6)
