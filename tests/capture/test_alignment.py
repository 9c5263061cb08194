import numpy as np
import pytest

from benchmarks.alignment_runs import errors_s, twin
from dsp.alignment.clock_fit import fit_clock
from dsp.alignment.marker import burst_level, marker_level
from dsp.alignment.marker_detection import find_in_line, find_in_radar
from dsp.signals import RadarSignal, Recording, Stream, Waveform
from instruments.base.protocols import Decoded
from rig.capture.alignment import align
from rig.capture.manifest import Timing


def test_the_marker_aligns_every_device_within_2_ms_and_within_its_bound():
    with twin() as station:
        runs = [errors_s(station, seed, duration_s=10) for seed in (1, 2)]
    for run in runs:
        assert run.keys() == {"radar", "imu", "reference"}
        for error_s, bound_s, method in run.values():
            assert method == "marker"
            assert error_s < min(0.002, bound_s)


def test_without_a_marker_the_wider_bound_is_stated_and_holds():
    with twin(wired=False) as station:
        run = errors_s(station, 1, duration_s=5)
    for error_s, bound_s, method in run.values():
        assert method == "host clock"
        assert error_s < 0.1 <= bound_s


def fit_under_jitter_and_a_stall(drift_ppm):
    rng = np.random.default_rng(drift_ppm + 200)
    device_s = np.arange(0, 60, 0.02)
    host_s = 1000 + device_s * (1 + drift_ppm * 1e-6) + rng.uniform(0.005, 0.04, len(device_s))
    host_s[1000:1100] = host_s[1100]
    return fit_clock(device_s, host_s)


@pytest.mark.parametrize("drift_ppm", [-200, 0, 137])
def test_the_clock_fit_bounds_the_drift_within_20_ppm(drift_ppm):
    assert fit_under_jitter_and_a_stall(drift_ppm).scale_uncertainty < 2e-5


@pytest.mark.parametrize("drift_ppm", [-200, 0, 137])
def test_the_clock_fit_finds_the_drift_under_jitter_and_a_stall(drift_ppm):
    fit = fit_under_jitter_and_a_stall(drift_ppm)
    assert abs(fit.scale - 1 - drift_ppm * 1e-6) < 5e-6 < fit.scale_uncertainty < 5e-5
    assert fit.offset_s == pytest.approx(1000.005, abs=5e-4)


@pytest.mark.parametrize("link", ["even", "long tail", "changing load"])
def test_the_drift_s_bound_holds_on_any_link(link):
    rng, device_s, covered = np.random.default_rng(1), np.arange(0, 40, 0.02), 0
    for _ in range(100):
        delay_s = rng.uniform(0, 0.04, 2000) if link == "even" else rng.lognormal(-6, 1, 2000)
        if link == "changing load":
            delay_s *= np.repeat(rng.uniform(1, 4, 20), 100)
        fit = fit_clock(device_s, device_s + delay_s)
        covered += abs(fit.scale - 1) <= fit.scale_uncertainty
    assert covered >= 99


def test_a_poor_drift_fit_does_not_lose_the_marker():
    times_s = np.arange(0, 12, 1e-3)
    line = Waveform((marker_level(times_s - 4.5, 3) > 0.5) * 1.0, 1000)
    device_s = np.linspace(0, 12, 100)
    tilt_s = 2e-3 * device_s + np.random.default_rng(0).uniform(0, 0.04, 100)
    recording = Recording("test", (Stream("line", "marker_level", line),))
    decoded = Decoded(recording, device_s, device_s + tilt_s, len(line), 0)
    timing = Timing(trigger_host_s=0.5, duration_s=3, max_latency_s=0.1, marker=True)
    quality = align({"device": decoded}, timing).devices["device"]
    assert quality.method == "marker"
    assert quality.offset_s + 4.5 * quality.scale == pytest.approx(0, abs=5e-4)


@pytest.mark.parametrize("rate_hz", [100, 200, 1000])
@pytest.mark.parametrize("start_s", [-0.3117, 0.0, 0.0249])
def test_a_sampled_line_times_the_burst_finer_than_its_period(rate_hz, start_s):
    times_s = np.arange(-1, 5, 1 / rate_hz)
    line = Waveform((burst_level(times_s - start_s) > 0.5) * 1.0, rate_hz, -1)
    seen = find_in_line(line, rises_only=False)
    assert abs(seen.start_s - start_s) <= seen.uncertainty_s < 0.1 / rate_hz + 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_no_burst_is_seen_in_noise_or_in_breathing(seed):
    rng = np.random.default_rng(seed)
    floating = Waveform(np.repeat(rng.integers(0, 2, 120), 50) * 1.0, 1000, -1)
    assert find_in_line(floating, rises_only=False) is None
    times_s = np.arange(0, 4, 0.01)
    phase = 6 * np.sin(2 * np.pi * 0.25 * times_s) + 0.3 * np.sin(2 * np.pi * 1.2 * times_s)
    iq = np.exp(1j * phase)[:, None, None] + 0.02 * rng.normal(size=(400, 5, 2))
    assert find_in_radar(RadarSignal(iq.astype(np.complex64), 100, bin_length_m=0.1), 0.2) is None
