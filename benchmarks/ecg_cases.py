"""Difficult ECGs, spliced from real MIT-BIH beats into rhythms that the records at hand lack."""

import itertools

import numpy as np
from scipy import signal

from dsp.signals import Waveform

RATE_HZ = 360.0
DURATION_S = 90
BEFORE, AFTER = 90, 170  # samples of a beat around its label

# Cycles of (kind, interval before it as a share of the normal one); V is ectopic.
RHYTHMS = {
    "bigeminy": [("N", 1.4), ("V", 0.6)],
    "trigeminy": [("N", 1.38), ("N", 1), ("V", 0.62)],
    "couplets": [("N", 1.4), ("N", 1), ("V", 0.6), ("V", 0.55)],
    "interpolated": [("N", 0.6), ("N", 1), ("N", 1), ("V", 0.52)],
    "runs": [("N", 1.5), *[("N", 1)] * 5, *[("V", 0.5)] * 6],
}
OTHERS = ("fibrillation", "pauses", "blocked P waves", "tall T waves", "gain steps", "noise bursts")


def cut_beats(ecg: Waveform, beats_s) -> np.ndarray:
    """Return one row for each beat, levelled and tapered to zero at both ends."""
    centres = np.round(beats_s * RATE_HZ).astype(int)
    cuts = ecg.values.take(centres[:, None] + np.arange(-BEFORE, AFTER), mode="clip")
    cuts = cuts - np.linspace(cuts[:, :8].mean(axis=1), cuts[:, -8:].mean(axis=1), cuts.shape[1]).T
    return cuts * signal.windows.tukey(cuts.shape[1], 0.15) / np.median(np.ptp(cuts, axis=1))


def spliced(case: str, normal: np.ndarray, ectopic: np.ndarray, rng):
    """Return an ECG of one of `RHYTHMS` or `OTHERS`, and its beat times."""
    times_s = np.arange(int(DURATION_S * RATE_HZ)) / RATE_HZ
    values = np.zeros(len(times_s))
    usual_s = rng.uniform(0.7, 1.1)
    sizes = {"N": 1.0, "V": rng.choice([0.7, 1, 2, 3.5, 5])}
    t_height, t_delay_s = rng.uniform(0.5, 1.2), rng.uniform(0.24, 0.34)
    beats_s = [0.0]
    for kind, share in itertools.cycle(RHYTHMS.get(case, [("N", 1)])):
        if case == "fibrillation":
            share = rng.uniform(0.45, 1.3)
        elif case == "pauses" and rng.random() < 0.2:
            share = rng.uniform(2, 6)
        elif case == "blocked P waves":
            share = 2
        at_s = beats_s[-1] + usual_s * share * rng.normal(1, 0.03)
        if at_s > DURATION_S - 0.6:
            break
        beats_s.append(at_s)
        beat = sizes[kind] * rng.choice(normal if kind == "N" else ectopic)
        first = round(at_s * RATE_HZ) - BEFORE
        values[first : first + len(beat)] += beat
        if case == "tall T waves":
            values += t_height * np.exp(-0.5 * ((times_s - at_s - t_delay_s) / 0.045) ** 2)
        elif case == "blocked P waves":
            values += 0.13 * np.exp(-0.5 * ((times_s - at_s - usual_s + 0.17) / 0.022) ** 2)
    if case == "gain steps":
        values *= np.repeat(rng.choice([0.25, 0.5, 1], DURATION_S // 6), int(6 * RATE_HZ))
    muscle = signal.sosfilt(
        signal.butter(1, (5, 70), "bandpass", fs=RATE_HZ, output="sos"),
        rng.normal(size=len(values)),
    )
    noise = rng.uniform(0.01, 0.04)
    if case == "noise bursts":
        noise = np.repeat(rng.choice([0.02, 0.1, 0.25], DURATION_S // 2), int(2 * RATE_HZ))
    return Waveform(values + noise * muscle, RATE_HZ), np.array(beats_s[1:])
