"""The ECG detector against the labels of the MIT-BIH Arrhythmia Database."""

import os
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.ecg_cases import OTHERS, RHYTHMS, cut_beats, spliced
from dsp.estimates import Windowing
from dsp.references import detect_beats, heart_reference
from dsp.references.rates import event_rates
from dsp.signals import Waveform

RECORDS = ("100", "102", "105", "108", "116", "121")
FLUTTER = "207"
TOLERANCE_S = 0.15
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


def labelled_record(data: Path, name: str):
    """The first lead, and the times of the database's own beat labels."""
    path = data / "ecg-mitdb" / name
    record = wfdb.rdrecord(str(path), channels=[0])
    if path.with_suffix(".atr").exists():
        labels = wfdb.rdann(str(path), "atr")
        beats_s = labels.sample[np.isin(labels.symbol, _BEAT_SYMBOLS)] / record.fs
    else:
        beats_s = np.loadtxt(path.with_suffix(".beats.csv"), skiprows=1)
    return Waveform(record.p_signal[:, 0], record.fs), beats_s


def bigeminy(data: Path):
    """A minute of ventricular bigeminy, and its labels."""
    folder = data / "ecg-mitdb"
    values = np.loadtxt(folder / "bigeminy.csv", delimiter=",", skiprows=1)[:, 1]
    return Waveform(values, 360.0), np.loadtxt(folder / "bigeminy-labels.csv", skiprows=1)


def spliced_counts(data: Path, seed: int = 1) -> dict[str, np.ndarray]:
    """For each difficult rhythm, the counts over the normal beats of every record."""
    records = (labelled_record(data, name) for name in RECORDS)
    normals = [cut_beats(ecg, beats_s[300:360]) for ecg, beats_s in records]
    ecg, beats_s = bigeminy(data)
    ectopic = cut_beats(ecg, beats_s[1:][np.diff(beats_s) < 0.7])
    rng = np.random.default_rng(seed)
    return {
        case: sum(
            matches(detect_beats(ecg), true_s)
            for ecg, true_s in (spliced(case, normal, ectopic, rng) for normal in normals)
        )
        for case in (*RHYTHMS, *OTHERS)
    }


def matches(found_s, true_s) -> np.ndarray:
    """Hits, misses and false beats, with each beat used once."""
    hits = index = 0
    for time_s in true_s:
        while index < len(found_s) and found_s[index] < time_s - TOLERANCE_S:
            index += 1
        if index < len(found_s) and found_s[index] <= time_s + TOLERANCE_S:
            hits, index = hits + 1, index + 1
    return np.array([hits, len(true_s) - hits, len(found_s) - hits])


def f1_pct(counts) -> float:
    hits, missed, false = counts
    return 100 * 2 * hits / (2 * hits + missed + false)


def main():
    data = Path(os.environ["RIG_TEST_DATA"])
    print("record   beats  missed  false    F1 %  windows left out %  rate MAE, bpm")
    total = np.zeros(3, dtype=int)
    for name in (*RECORDS, FLUTTER):
        ecg, true_s = labelled_record(data, name)
        windows = Windowing().heart(ecg.span)
        reference = heart_reference(ecg, windows)
        counts = matches(reference.events_s, true_s)
        total += counts * (name != FLUTTER)
        bpm, true_bpm = (
            np.array([window.bpm for window in rates], dtype=float)
            for rates in (reference.rate, event_rates(true_s, windows))
        )
        print(
            f"{name:6}{len(true_s):8}{counts[1]:8}{counts[2]:7}{f1_pct(counts):8.2f}"
            f"{100 * np.isnan(bpm).mean():20.1f}{np.nanmean(abs(bpm - true_bpm)):15.2f}"
        )
    print(f"without {FLUTTER}: F1 {f1_pct(total):.2f} % over {total[:2].sum()} beats")
    ecg, true_s = bigeminy(data)
    print(f"bigeminy.csv: {len(detect_beats(ecg))} beats found, {len(true_s)} labelled")
    for case, counts in spliced_counts(data).items():
        print(f"spliced, {case}: {counts[1]} missed, {counts[2]} false, F1 {f1_pct(counts):.2f} %")


if __name__ == "__main__":
    main()
