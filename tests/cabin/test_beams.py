from dataclasses import replace

import numpy as np
import pytest

from benchmarks import cabin_cases as cases
from dsp.cabin.beams import BeamScanner, beam_weights, covariance, find_azimuths_deg, steering
from dsp.cabin.interference import interpolate_frames, undisturbed_frames, without_clutter
from dsp.cabin.occupancy import indicators, nine_statistics
from dsp.cabin.points import cfar, point_cloud
from dsp.signals import RadarSignal, Readings
from rig.measure.cabin import seat_zones

ROW = cases.ROW_OF_EIGHT


def noise(shape, seed=0):
    return (np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]).astype("complex64")


@pytest.mark.parametrize("method", ["das", "mvdr", "music"])
@pytest.mark.parametrize("azimuth_deg", [-45, 0, 35])
def test_one_reflector_is_found_within_two_degrees(method, azimuth_deg):
    snapshots = cases.fixed_reflectors(np.array([azimuth_deg]), np.random.default_rng(1))
    assert find_azimuths_deg(snapshots, ROW, 1, method) == pytest.approx([azimuth_deg], abs=2)


@pytest.mark.parametrize("method", ["mvdr", "music"])
def test_coherent_reflectors_twenty_degrees_apart_are_separated(method):
    for seed in range(10):
        snapshots = cases.fixed_reflectors(np.array([-5, 15]), np.random.default_rng(seed))
        assert find_azimuths_deg(snapshots, ROW, 2, method) == pytest.approx([-5, 15], abs=2)


def test_the_spectra_agree_with_their_textbook_forms():
    directions = np.outer(np.linspace(-0.9, 0.9, 13), [1, 0])
    matrix, vectors = covariance(noise((200, 8))), steering(ROW, directions)

    def quadratic(m):
        return np.einsum("dc,ce,de->d", vectors.conj(), m, vectors).real

    scanner = BeamScanner(ROW, directions)
    assert scanner.spectrum(matrix, "das") == pytest.approx(quadratic(matrix) / 64, rel=1e-4)
    assert scanner.spectrum(matrix) == pytest.approx(1 / quadratic(np.linalg.inv(matrix)), rel=2e-3)


def test_mvdr_passes_its_seat_and_rejects_the_neighbour_better_than_delay_and_sum():
    directions = np.array([[0.3, 0], [-0.3, 0]])
    vectors = steering(ROW, directions)
    matrices = covariance(noise((300, 2)) * [1, 5] @ vectors + 0.01 * noise((300, 8), 1))[None]
    das, mvdr = (
        np.abs(vectors @ beam_weights(matrices, ROW, directions[0], method)[0].conj())
        for method in ("das", "mvdr")
    )
    assert [das[0], mvdr[0]] == pytest.approx([1, 1], abs=1e-3)
    assert mvdr[1] < das[1] / 5


def test_cfar_finds_targets_that_fill_most_of_the_line():
    power = np.r_[np.ones(10), np.full(20, 100.0)]
    detected, snr = cfar(power)
    assert detected.tolist() == [False] * 10 + [True] * 20
    assert snr[-1] == 100


@pytest.mark.parametrize("position", cases.RADAR_AT)
def test_the_points_of_a_rear_passenger_lie_in_that_seat(position):
    keys = {"duration_s": 10, "occupant": {"seat": "rear_left"}, "mount": {"position": position}}
    evidence, _ = cases.record(keys, 1)
    cloud = point_cloud(evidence.radar)
    counts = {seat: indicators(cloud, z).count.sum() for seat, z in seat_zones(evidence).items()}
    assert counts.pop("rear_left") > 2 * max(counts.values())


def test_indicators_are_count_mean_snr_and_variance():
    zone = seat_zones(cases.record({"duration_s": 1, "mount": {"position": "mirror"}}, 0)[0])
    chest_m = zone["driver"].chest_m
    points = [
        [chest_m[0] + side, *chest_m[1:], 0, snr] for side, snr in ((0.1, 10), (-0.1, 20), (5, 99))
    ]
    cloud = Readings(np.array([0, 0, 0, 1.0]), np.array([*points, [np.nan] * 5]))
    found = indicators(cloud, zone["driver"])
    assert found.count.tolist() == [2, 0]
    assert found.snr_db.tolist() == [15, 0]
    assert found.variance_m2 == pytest.approx([0.01, 0])


def test_the_nine_statistics_of_a_known_series():
    entropy = -(3 * np.log(1 / 8) / 8 + 5 * np.log(5 / 8) / 8) / np.log(4)
    expected = [1, 5, 2, 2 / 3**0.5, 7 / 3, 1, entropy, 7**0.5 / 2, 2.5]
    assert nine_statistics(np.array([1.0, 1, 1, 5])) == pytest.approx(expected)
    assert np.isfinite(nine_statistics(np.zeros(4))).all()


def test_disturbed_lost_and_infinite_frames_are_found_and_no_others():
    iq = noise((200, 40, 2))
    iq[:, 10:20] *= 50  # a body that moves
    iq[[30, 31, 90]] *= 10
    iq[120, 0, 0] = np.inf
    radar = replace(RadarSignal(iq, 20), complete=np.arange(200) != 150)
    assert np.flatnonzero(~undisturbed_frames(radar)).tolist() == [30, 31, 90, 120, 150]


def test_a_gap_is_bridged_by_a_straight_line():
    frames = np.array([np.nan, 1, np.nan, np.nan, 4, np.nan], "complex64").reshape(-1, 1, 1)
    mended = interpolate_frames(frames, np.isfinite(frames).ravel())
    assert mended.ravel() == pytest.approx([1, 1, 2, 3, 4, 4])


def test_flicker_common_to_all_echoes_goes_and_a_breath_stays():
    times_s = np.arange(400) / 20
    flicker = np.exp(0.01j * np.sin(1.3 * times_s))[:, None, None]
    iq = noise((1, 30, 1)) * flicker + 1e-4 * noise((400, 30, 1), 1)
    iq[:, 7, 0] += 0.05 * np.sin(3 * times_s)
    moved = without_clutter(iq.astype("complex64"), 80).std(axis=0).ravel()
    assert moved[7] == pytest.approx(0.05 / 2**0.5, rel=0.05)
    assert np.delete(moved, 7).max() < 5e-4
