from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from dsp.signals import RadarSignal, Span, Waveform
from rig.plan.cabin import Activity, Cabin, Pattern
from rig.twin.offline import MIMO, RadarSpec, simulate
from rig.twin.physics.scene import Scene

SMALL = RadarSpec(frame_rate_hz=50, bins=24, antennas=((0, 0),))


def chest_m(radar, range_m):
    phase = np.unwrap(np.angle(radar.iq[:, round(range_m / radar.bin_length_m), 0]))
    return phase * 299_792_458 / radar.carrier_hz / (4 * np.pi)


def test_a_seed_repeats_and_another_differs():
    first, again, other = (
        simulate(Cabin(duration_s=2), seed, radar=SMALL)[0] for seed in (1, 1, 2)
    )
    assert np.array_equal(first.streams[0].data.iq, again.streams[0].data.iq)
    assert not np.allclose(first.streams[0].data.iq, other.streams[0].data.iq)


def test_breathing_in_brings_the_chest_nearer_by_millimetres():
    recording, truth = simulate(Cabin(duration_s=30), 0, radar=SMALL)
    travel_m = np.diff(chest_m(recording.first("radar", RadarSignal), truth.first.range_m)[::25])
    belt = np.diff(recording.first("respiration", Waveform).values[::50])
    assert np.corrcoef(travel_m, belt)[0, 1] < -0.9
    assert 1e-3 < -0.5 * np.polyfit(belt, travel_m, 1)[0] < 6e-3


@pytest.mark.parametrize(("heart_bpm", "breathing_bpm"), [(45, 4), (72, 15), (170, 50)])
def test_rates_are_as_asked_and_beats_are_irregular(heart_bpm, breathing_bpm):
    occupant = {"heart_rate_bpm": heart_bpm, "breathing_rate_bpm": breathing_bpm}
    truth = Scene(Cabin(duration_s=600, occupant=occupant), 4).truth.first
    assert truth.heart_rate_bpm(Span(0, 600)) == pytest.approx(heart_bpm, rel=0.02)
    assert truth.breathing_rate_bpm(Span(0, 600)) == pytest.approx(breathing_bpm, rel=0.04)
    assert 0.005 < np.diff(truth.beats_s).std() * heart_bpm / 60 < 0.12


def test_the_rate_falls_after_exercise():
    occupant = {"recovery": {"heart_rate_bpm": 150, "time_constant_s": 30}}
    truth = Scene(Cabin(duration_s=200, occupant=occupant), 0).truth.first
    assert truth.heart_rate_bpm(Span(25, 35)) == pytest.approx(72 + 78 / np.e, abs=5)


@pytest.mark.parametrize("pattern", get_args(Pattern))
def test_the_lungs_rest_during_every_hold_and_never_jump(pattern):
    rng = np.random.default_rng(0)
    for seed in range(12):
        events = [
            {"action": action, "at_s": rng.uniform(0, 90), "duration_s": rng.uniform(0.1, 25)}
            for action in ("hold_breath", "hold_breath", "talk")
        ]
        scene = Scene(
            Cabin(duration_s=120, occupant={"breathing_pattern": pattern}, events=events), seed
        )
        lungs = scene.life(None).breathing
        assert np.abs(np.diff(lungs(np.arange(-5, 125, 0.01)))).max() < 0.15
        assert len(scene.truth.first.holds) >= 1
        for hold in scene.truth.first.holds:
            filling = lungs(np.linspace(hold.start_s, hold.end_s, 50))
            assert np.ptp(filling) <= 0.041 * np.abs(filling).max()  # a held chest sags a little


def test_the_table_shakes_the_chest_and_the_imu_feels_it():
    times_s = np.arange(2000) / 200
    motion = Waveform(np.outer(5e-4 * np.sin(2 * np.pi * 4 * times_s), [0, 0, 1]), 200, unit="m")
    tones = []
    for table in (None, motion):
        recording, truth = simulate(Cabin(duration_s=10), 0, table, SMALL)
        speed = np.diff(chest_m(recording.streams[0].data, truth.first.range_m), prepend=0)[100:]
        tones.append(abs(np.fft.rfft(speed)[32]))
    assert tones[1] > 5 * tones[0]
    felt = recording.first("acceleration", Waveform).values[:, 2]
    assert felt.std() == pytest.approx(5e-4 * (8 * np.pi) ** 2 / 2**0.5, rel=0.03)


def test_the_array_sees_the_angle_that_the_mount_sets():
    cabin = Cabin(duration_s=5, mount={"position": "stand", "angle_deg": 30})
    recording, truth = simulate(cabin, 2, radar=MIMO)
    row = recording.streams[0].data.iq[:, round(1 / MIMO.bin_length_m), :8]
    row = row - row.mean(axis=0)
    step_rad = np.angle(np.vdot(row[:, :-1], row[:, 1:]))
    assert truth.first.azimuth_deg == pytest.approx(30)
    assert np.degrees(np.arcsin(step_rad / np.pi)) == pytest.approx(30, abs=3)


def test_interference_comes_in_bursts():
    cabin = Cabin(duration_s=20, occupant=None, interference=True)
    iq = simulate(cabin, 0, radar=replace(SMALL, bins=64))[0].streams[0].data.iq
    level = np.abs(np.diff(iq[:, 50:, 0], axis=0)).mean(axis=1)
    assert level.max() > 8 * np.median(level)


@pytest.mark.parametrize("activity", get_args(Activity))
def test_an_activity_moves_at_a_believable_speed(activity):
    kind = "adult" if activity == "human_walk" else "cat"
    cabin = Cabin(occupant={"kind": kind, "activity": activity}, mount={"position": "stand"})
    scene, times_s = Scene(cabin, 1), np.arange(0, 12, 0.002)
    view, still = scene.view("radar"), np.zeros((len(times_s), scene.springs.out.shape[1]))
    signals = scene.signals(scene.motion(times_s), still)
    range_m = view.echoes(signals, view.imperfections(times_s), 0 * times_s).range_m[:, :8]
    fastest_m_s = np.abs(np.diff(range_m, axis=0)).max() / 0.002
    assert (0.03 < fastest_m_s < 0.4) if activity == "eat" else (0.3 < fastest_m_s < 4)
