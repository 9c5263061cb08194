"""Seeded replays with known faults, and an oracle that says what each one deserves.

Nothing here imports the product. The oracle knows the true rates and the limits that were meant,
and the rig sees only the files.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

FRAME_HZ, BELT_HZ = 20, 10
RATES = ("heart_rate", "breathing_rate")
WINDOW_S = {"heart_rate": 10, "breathing_rate": 20}
# For each fault, the kinds of thing under test that it can strike.
_TIMED, _SAMPLES = ("device", "file", "function"), ("file", "function", "built_in")
_VITALS, _CHILD = (*_TIMED, "built_in"), ("child_device", "child_function")
FAULTS = {
    "device": {
        **dict.fromkeys(
            ("bias", "half", "double", "stuck", "alternating", "spikes", "sparse", "stops", "late"),
            _TIMED,
        ),
        **dict.fromkeys(("frozen", "looping"), (*_SAMPLES, "child_function")),
        "wrong_firmware": ("built_in",),
        **dict.fromkeys(("always", "never", "slow", "early", "not_available", "quits"), _CHILD),
        "blind": ("child_function",),
    },
    "reference": {
        **dict.fromkeys(("hz", "ms", "swapped", "slack", "gap", "ends_early"), _VITALS),
        "copied": ("device", "file"),
    },
    "file": {
        "short": (*_VITALS, *_CHILD),
        "lost_frames": (*_SAMPLES, "child_function"),
        "other_clock": ("file",),
    },
    "plan": {
        **dict.fromkeys(
            ("fraction", "coverage_max", "min_for_max", "one_sided", "accuracy_fraction"), _VITALS
        ),
        "asks_for_holds": ("device", "file"),
        "any_alarm": _CHILD,
    },
}
_KINDS = {"device": 26, "file": 24, "function": 22, "built_in": 6} | dict.fromkeys(_CHILD, 11)


@dataclass
class Case:
    """What was done to one replay, and what the oracle makes of it."""

    kind: str
    faults: list[str]
    unworthy: list[str] = field(default_factory=list)  # why it must not pass
    mistaken_limit: str | None = None  # the metric whose limit is not the one that was meant

    @property
    def sound(self) -> bool:
        """Whether the thing under test is free of faults. The firmware is not under test."""
        return not set(self.faults) & set(FAULTS["device"]) - {"wrong_firmware"}


def write_case(seed: int, folder: Path) -> Case:
    """Draw none, one or two faults, and write `plan.yaml` with its files."""
    rng = np.random.default_rng(seed)
    kind = str(rng.choice(list(_KINDS), p=np.array(list(_KINDS.values())) / 100))
    faults = []
    for family in rng.choice(
        list(FAULTS), rng.choice([0, 1, 2], p=[0.15, 0.4, 0.45]), p=[0.45, 0.2, 0.15, 0.2]
    ):
        able = [name for name, kinds in FAULTS[family].items() if kind in kinds]
        if able and not (family in ("plan", "reference") and set(faults) & set(FAULTS[family])):
            faults.append(str(rng.choice(able)))
    case = Case(kind, list(dict.fromkeys(faults)))
    planned_s = int(rng.integers(60, 150))
    length_s = planned_s
    if "short" in faults:
        length_s = int(planned_s * rng.uniform(0.2, 0.9))
        case.unworthy.append("the file is short")
    scenario = (_child if kind in _CHILD else _vitals)(case, rng, folder, length_s)
    plan = {"name": "case", "scenarios": [{"id": "a", "duration_s": planned_s, **scenario}]}
    (folder / "plan.yaml").write_text(json.dumps(plan))
    return case


def _table(path: Path, **columns: np.ndarray) -> None:
    rows = np.column_stack(list(columns.values())).tolist()
    lines = (",".join("" if cell != cell else f"{cell:.4f}" for cell in row) for row in rows)
    path.write_text("\n".join([",".join(columns), *lines, ""]))


def _pairs(times_s: np.ndarray, values: np.ndarray) -> list:
    return [
        (t, None if v != v else v) for t, v in zip(times_s.tolist(), values.tolist(), strict=True)
    ]


def _function(folder: Path, result: dict) -> str:
    (folder / "mine.py").write_text(f"def estimate(radar):\n    return {result!r}\n")
    return "mine.py"


def _stretch(rng: np.random.Generator, times_s: np.ndarray, low: float, high: float) -> np.ndarray:
    """Choose one stretch that takes from `low` to `high` of the time."""
    share = rng.uniform(low, high)
    start = rng.uniform(0, 1 - share)
    return (times_s >= start * times_s[-1]) & (times_s <= (start + share) * times_s[-1])


def _radar(case: Case, rng: np.random.Generator, folder: Path, phase: np.ndarray) -> None:
    iq = np.exp(1j * phase) + 0.01 * (
        rng.normal(size=len(phase)) + 1j * rng.normal(size=len(phase))
    )
    frames = np.arange(len(iq))
    for fault, period in (("frozen", 1), ("looping", int(rng.uniform(0.02, 0.3) * len(iq)))):
        if fault in case.faults:
            start = int(rng.integers(period, len(iq) - 4 * FRAME_HZ))
            iq[start:] = iq[start - period + (frames[start:] - start) % period]
            if "lost_frames" not in case.faults:
                case.unworthy.append("the radar repeats itself")
    if "lost_frames" in case.faults:
        iq[_stretch(rng, frames, 0.05, 0.4)] = np.nan
        case.unworthy.append("frames are missing")
    np.savez(folder / "radar.npz", iq=iq.astype(np.complex64), frame_rate_hz=FRAME_HZ)


def _vitals(case: Case, rng: np.random.Generator, folder: Path, length_s: int) -> dict:
    clock_s = np.arange(length_s * FRAME_HZ) / FRAME_HZ
    true = {}
    for rate, low, high in (("heart_rate", 55, 110), ("breathing_rate", 11, 22)):
        wave = np.sin(2 * np.pi * clock_s / rng.uniform(70, 120) + rng.uniform(0, 7))
        true[rate] = rng.uniform(low, high) * (1 + rng.uniform(0.01, 0.12) * wave)
    scenario: dict = {"replay": {}}
    held = np.zeros(len(clock_s), dtype=bool)
    if length_s > 80 and case.kind != "built_in" and rng.random() < 0.25:
        at_s = int(rng.integers(25, length_s - 40))
        scenario["events"] = [{"action": "hold_breath", "at_s": at_s, "duration_s": 15}]
        held = (clock_s >= at_s) & (clock_s < at_s + 15)
    beats = np.cumsum(true["heart_rate"]) / 60 / FRAME_HZ
    breaths = np.cumsum(true["breathing_rate"] * ~held) / 60 / FRAME_HZ
    true["breathing_rate"][held] = np.nan
    rate = "breathing_rate" if "slack" in case.faults else str(rng.choice(RATES))
    meant, scenario["limits"] = _limits(case, rng, rate)

    def at(times_s: np.ndarray, name: str) -> np.ndarray:
        return true[name][(times_s * FRAME_HZ).astype(int).clip(0, len(clock_s) - 1)]

    times_s = np.arange(0, length_s, rng.choice([0.5, 1.0, 1.0, 2.0, 5.0]))
    given = {name: at(times_s, name) * rng.normal(1, 0.004, len(times_s)) for name in RATES}
    given[rate] = _spoiled(case, rng, times_s, given[rate], lambda t: at(t, rate))
    if case.kind != "built_in":
        case.unworthy += _missed(meant, rate, times_s, given[rate], at(times_s, rate))
    scenario["replay"]["references"] = _references(
        case, rng, folder, clock_s, true, beats, breaths, rate
    )
    output = "reference.csv" if "copied" in case.faults else "out.csv"
    shift_s = 5000 if "other_clock" in case.faults and output == "out.csv" else 0
    case.unworthy += ["the output is on another clock"] * bool(shift_s)
    if case.kind == "built_in":
        given = {name: values * 1.6 for name, values in given.items()}
    _table(
        folder / "out.csv", time_s=times_s + shift_s, **{f"{k}_bpm": v for k, v in given.items()}
    )
    if case.kind == "device" or "wrong_firmware" in case.faults:
        scenario["replay"]["reports"] = output
    if case.kind != "device":
        _radar(
            case, rng, folder, 2 * np.sin(2 * np.pi * breaths) + 0.25 * np.sin(2 * np.pi * beats)
        )
        scenario["replay"]["radar"] = "radar.npz"
    if case.kind == "file":
        scenario["chain"] = output
    if case.kind == "function":
        scenario["chain"] = _function(folder, {k: _pairs(times_s, v) for k, v in given.items()})
    return scenario


def _spoiled(case: Case, rng: np.random.Generator, times_s, bpm, true_at) -> np.ndarray:
    sign, count = rng.choice([-1, 1]), len(bpm)
    spoil = {
        "bias": lambda: bpm * (1 + sign * rng.uniform(0.02, 0.4)),
        "half": lambda: bpm / 2,
        "double": lambda: bpm * 2,
        "stuck": lambda: np.full(count, np.nanmean(bpm) * rng.uniform(0.8, 1.2)),
        "alternating": lambda: bpm * (1 + rng.uniform(0.1, 0.5) * (-1) ** np.arange(count)),
        "spikes": lambda: (
            bpm * np.where(rng.random(count) < 0.08, rng.choice([0.1, 0.55, 1.45, 7]), 1)
        ),
        "sparse": lambda: np.where(_stretch(rng, times_s, 0.1, 0.6), bpm, np.nan),
        "stops": lambda: np.where(times_s < rng.uniform(0.1, 0.9) * times_s[-1], bpm, np.nan),
        "late": lambda: bpm - true_at(times_s) + true_at(times_s - rng.uniform(15, 45)),
    }
    for fault in case.faults:
        bpm = spoil[fault]() if fault in spoil else bpm
    return bpm


def _limits(case: Case, rng: np.random.Generator, rate: str) -> tuple[dict, dict]:
    """Return the limits that were meant, and those that were written."""
    size = 3 if rate == "heart_rate" else 1
    choices = {
        "mae_bpm": {"max": size},
        "max_error_bpm": {"max": 2.5 * size},
        "bias_bpm": {"min": -size, "max": size},
        "accuracy_pct": {"min": 94},
        "within_ec13_pct": {"min": 100},
    }
    mistakes = {
        "fraction": ("coverage_pct", {"min": 0.8}),
        "coverage_max": ("coverage_pct", {"max": 100}),
        "min_for_max": ("mae_bpm", {"min": size}),
        "one_sided": ("bias_bpm", {"max": size}),
        "accuracy_fraction": ("accuracy_pct", {"min": 0.94}),
    }
    meant = {str(name): choices[name] for name in rng.choice(list(choices), rng.choice([1, 2]))}
    written = dict(meant)
    for name, limit in (mistakes[fault] for fault in case.faults if fault in mistakes):
        written[name], case.mistaken_limit = limit, f"{rate}.{name}"
        meant |= {name: choices[name]} if name in choices else {}
    written = {f"{rate}.{name}": limit for name, limit in written.items()}
    if "asks_for_holds" in case.faults:
        written["breath_hold.false_count"] = {"max": 0}
        case.unworthy.append("rates cannot show that no hold was claimed")
    return meant, written


def _missed(meant: dict, rate: str, times_s, given, true) -> list[str]:
    """List the limits that the readings miss by more than any way of windowing could explain."""
    due = np.isfinite(true)
    both = due & np.isfinite(given)
    if both.sum() < 0.65 * due.sum():
        return ["coverage_pct"]
    # A reading near an end or a hold may lie in no window that has a reference.
    edges_s = np.r_[times_s[~due], times_s[-1] + WINDOW_S[rate] - 6]
    inner = both & (np.abs(times_s[:, None] - edges_s).min(axis=1) > WINDOW_S[rate] + 6)
    errors, singles = (given - true)[both], np.abs(given - true)[inner]
    blocks = (times_s[both] // WINDOW_S[rate]).astype(int)
    means = np.array([errors[blocks == block].mean() for block in np.unique(blocks)])
    size = 3 if rate == "heart_rate" else 1
    # Uneven coverage weighs windows differently, so a mean must miss in most of them.
    usual = np.quantile(np.abs(means), 0.4)
    beyond = {
        "mae_bpm": usual > 1.4 * size,
        "bias_bpm": abs(np.median(means)) > 1.4 * size and abs(means.mean()) > 1.4 * size,
        "accuracy_pct": 100 * usual / true[both].mean() > 1.4 * 6,
        "max_error_bpm": np.any(singles > 1.3 * 2.5 * size),
        "within_ec13_pct": np.any(singles > 1.3 * np.maximum(5, 0.1 * true[inner])),
    }
    return [name for name in meant if beyond[name]]


def _references(case, rng, folder, clock_s, true, beats, breaths, rate) -> list[dict]:
    faults = set(case.faults) & set(FAULTS["reference"])
    case.unworthy += [f"the reference: {fault}" for fault in faults]
    lost = np.zeros(len(clock_s), dtype=bool)
    if faults & {"gap", "slack"}:
        lost = _stretch(rng, clock_s, 0.55, 0.8)
    if "ends_early" in faults:
        lost = clock_s > rng.uniform(0.2, 0.45) * clock_s[-1]
    kept = ~lost if "ends_early" in faults else np.ones(len(lost), dtype=bool)
    if "slack" in faults or (faults <= {"gap", "ends_early"} and rng.random() < 0.5):
        belt = -np.cos(2 * np.pi * breaths)
        belt[lost] = belt[np.argmax(lost)] if "slack" in faults else np.nan
        belt += rng.normal(0, 0.01, len(belt))
        step = FRAME_HZ // BELT_HZ
        _table(folder / "belt.csv", time_s=clock_s[kept][::step], respiration=belt[kept][::step])
        beats_s = np.interp(np.arange(1, int(beats[-1])), beats, clock_s)
        if "slack" not in faults:
            beats_s = beats_s[~lost[(beats_s * FRAME_HZ).astype(int)]]
        _table(folder / "beats.csv", beat_time_s=beats_s)
        names = ["belt.csv" if rate == "breathing_rate" else "beats.csv"]
        names += ["belt.csv"] * ("asks_for_holds" in case.faults and rate == "heart_rate")
        return [{"file": name, "offset_s": 0} for name in names]
    bpm = {name: np.where(lost, np.nan, true[name])[kept][::FRAME_HZ] for name in RATES}
    if "hz" in faults:
        bpm[rate] = bpm[rate] / 60
    if "ms" in faults:
        bpm[rate] = 60_000 / bpm[rate]
    columns = RATES[::-1] if "swapped" in faults else RATES
    rates = {f"{column}_bpm": bpm[name] for column, name in zip(columns, RATES, strict=True)}
    _table(folder / "reference.csv", time_s=clock_s[kept][::FRAME_HZ], **rates)
    return [{"file": "reference.csv", "offset_s": 0}]


def _child(case: Case, rng: np.random.Generator, folder: Path, length_s: int) -> dict:
    occupied, lock_s = bool(rng.random() < 0.5), int(rng.integers(3, 11))
    times_s = np.arange(0, length_s, rng.choice([0.2, 1.0, 5.0]))
    alarm = (occupied & (times_s >= lock_s + rng.uniform(0, 4))).astype(float)
    spoil = {
        "always": lambda: np.ones(len(alarm)),
        "never": lambda: np.zeros(len(alarm)),
        "slow": lambda: alarm * (times_s > lock_s + rng.uniform(8, 30)),
        "early": lambda: (times_s < lock_s).astype(float),
        "not_available": lambda: np.where(_stretch(rng, times_s, 0.3, 0.99), np.nan, alarm),
        "quits": lambda: np.where(times_s < rng.uniform(0, 0.7) * length_s, alarm, np.nan),
    }
    for fault in case.faults:
        alarm = spoil[fault]() if fault in spoil else alarm
    answers = alarm[times_s >= lock_s]
    if "blind" in case.faults:
        case.unworthy.append("it does not look for a child")
    if occupied:
        limits = {"child_presence.detection_s": {"max": 10}}
        if not np.any(alarm[(times_s >= lock_s) & (times_s <= lock_s + 10)] == 1):
            case.unworthy.append("detection_s")
    else:
        limits = {"child_presence.alarm": {"max": 0}}
        if np.any(answers == 1):
            case.unworthy.append("alarm")
        if np.sum(np.isfinite(answers)) < 0.7 * len(answers):
            case.unworthy.append("coverage_pct")
    if "any_alarm" in case.faults:
        limits, case.mistaken_limit = {"child_presence.alarm": {"max": 1}}, "child_presence.alarm"
    scenario = {
        "occupant": {"kind": "infant", "seat": "rear_left"} if occupied else None,
        "events": [{"action": "lock", "at_s": lock_s}],
        "limits": limits,
    }
    if case.kind == "child_device":
        _table(folder / "out.csv", time_s=times_s, child_present=alarm)
        return scenario | {"replay": {"reports": "out.csv"}}
    _radar(case, rng, folder, occupied * np.sin(np.arange(length_s * FRAME_HZ) / 5))
    result = {"child_present": _pairs(times_s, alarm)}
    chain = _function(folder, {"presence": False} if "blind" in case.faults else result)
    return scenario | {"replay": {"radar": "radar.npz"}, "chain": chain}
