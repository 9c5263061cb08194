"""The MIMO chain against real time, and Capon against OpenRadar's.

`python -m benchmarks.speed_cabin`, with one BLAS thread. Times are CPU time.
"""

from __future__ import annotations

import time
import timeit
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks import cabin_cases as cases
from dsp.cabin.beams import BeamScanner, covariance, steering
from dsp.signals import SPEED_OF_LIGHT_M_S, AdcFrames, RadarSignal, Recording, Stream
from rig.measure.estimator import run_chain
from rig.measure.evidence import Evidence
from rig.measure.judge import metric_values
from rig.plan.layout import SEATS_M
from rig.twin.offline import MIMO

_DURATION_S, _SAMPLE_RATE_HZ = 60, 2e6


def cpu_s(work: Callable[[], object], number: int = 1) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=3, number=number)) / number


def as_samples(radar: RadarSignal) -> AdcFrames:
    """The beat signals that give these profiles, so that the range FFT is timed too."""
    samples = np.fft.ifft(radar.iq, axis=1).transpose(0, 2, 1).astype(np.complex64)
    slope_hz_s = SPEED_OF_LIGHT_M_S * _SAMPLE_RATE_HZ / (2 * radar.bin_length_m * samples.shape[2])
    return AdcFrames(
        frames=len(samples),
        read_chirps=lambda first, stop: samples[first:stop, None],
        read_summed=lambda first, stop: samples[first:stop],
        frame_rate_hz=radar.frame_rate_hz,
        sample_rate_hz=_SAMPLE_RATE_HZ,
        slope_hz_s=slope_hz_s,
        carrier_hz=radar.carrier_hz,
        loop_period_s=1e-4,
        antennas=radar.antennas,
    )


def whole_chain() -> None:
    names = ["occupancy.accuracy_pct", "child_presence.alarm", *(f"{s}.range_m" for s in SEATS_M)]
    keys = {
        "duration_s": _DURATION_S,
        "occupants": [{"seat": seat} for seat in SEATS_M],
        "mount": {"position": "mirror"},
        "limits": {name: {"min": 0} for name in names},
    }
    evidence, _ = cases.record(keys, cases.SCORING_SEED, replace(MIMO, bins=64))
    recording = Recording("twin", (Stream("radar", "radar", as_samples(evidence.radar)),))
    values = metric_values(run_chain(Evidence(evidence.scenario, recording)))
    assert all(values[name] is not None for name in names), "a stage did not run"
    taken_s = cpu_s(lambda: metric_values(run_chain(Evidence(evidence.scenario, recording))))
    print(
        f"12 channels x 64 samples x 20 frames/s to occupancy, child presence and five seats' "
        f"rates: {_DURATION_S / taken_s:.0f} times real time"
    )


def capon() -> None:
    try:
        from mmwave.dsp import aoa_capon
    except ImportError:
        print("Capon: skipped, as OpenRadar is not installed")
        return
    rng = np.random.default_rng(0)
    snapshots = (rng.standard_normal((128, 64, 8, 2)) @ [1, 1j]).astype(np.complex64)
    directions = np.outer(np.sin(np.radians(np.arange(-90, 91))), [1, 0])
    scanner, vectors = (make(cases.ROW_OF_EIGHT, directions) for make in (BeamScanner, steering))

    def ours() -> np.ndarray:
        matrices = covariance(snapshots)  # averaged forwards and backwards, as OpenRadar's are
        return scanner.spectrum((matrices + matrices[:, ::-1, ::-1].conj()) / 2)

    def theirs() -> np.ndarray:
        return np.array([aoa_capon(x, vectors, True)[0] for x in snapshots.transpose(1, 2, 0)])

    ours_s, theirs_s = cpu_s(ours, 50), cpu_s(theirs, 20)
    print(
        f"Capon, 64 bins x 8 channels x 128 snapshots x 181 angles: {1e3 * ours_s:.2f} ms against "
        f"OpenRadar's {1e3 * theirs_s:.2f} ms ({theirs_s / ours_s:.1f} times as fast); the spectra "
        f"differ by at most {100 * np.abs(ours() / theirs() - 1).max():.2f} %"
    )


if __name__ == "__main__":
    whole_chain()
    capon()
