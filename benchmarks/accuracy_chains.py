"""Every chain on every real radar recording: a table of docs/accuracy.md."""

import os
from pathlib import Path

from rig.measure.analysis import evidence_of
from rig.measure.comparison import run_trial, score
from rig.measure.evidence import Evidence
from rig.plan.chain import PUBLISHED, Chain
from rig.plan.replay import Replay

CHAINS = ("default", *PUBLISHED)


def real_sets(data: Path) -> dict[str, list[Evidence]]:
    def opened(radar, *references, **keys):
        replay = Replay.model_validate({"radar": radar, "references": references, **keys})
        return evidence_of(replay, Chain())

    uwb_belt = {"file": data / "breath-uwb/belt.csv", "rate_hz": 16.67, "offset_s": 1.8}
    return {
        "heart-fmcw": [
            opened(radar, {"file": str(radar).replace(".radar.npz", ".beats.csv")})
            for radar in sorted(data.glob("heart-fmcw/*.radar.npz"))
        ],
        "breath-fmcw": [
            opened(
                {"file": data / "breath-fmcw/radar.npz"}, {"file": data / "breath-fmcw/belt.csv"}
            )
        ],
        "breath-uwb": [opened({"file": data / "breath-uwb/person.mat"}, uwb_belt)],
        "dca1000": [opened({"file": data / "dca1000/person/adc_data.bin"})],
        "empty room": [opened({"file": data / "breath-uwb/empty-room.mat"})],
    }


def cell(figures: dict, *keys: str) -> str:
    digits = {"hit_pct": 0, "coverage_pct": 0, "mae_bpm": 2}
    texts = ["–" if figures[k] is None else f"{figures[k]:.{digits.get(k, 1)}f}" for k in keys]
    return " / ".join(texts)


def print_table(headings, rows):
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(cells)} |")
    print()


def scores(sets: dict[str, list[Evidence]], chain: str) -> dict[str, dict]:
    return {
        name: score([run_trial(Chain(name=chain), evidence) for evidence in each])
        for name, each in sets.items()
    }


def main():
    errors = ("hit_pct", "mae_bpm", "coverage_pct")
    real = real_sets(Path(os.environ["RIG_TEST_DATA"]))
    rows = []
    for chain in CHAINS:
        found = scores(real, chain)
        invented = found["empty room"]["heart_rate"]["median_bpm"] is not None
        rows.append(
            [
                f"`{chain}`",
                cell(found["heart-fmcw"]["heart_rate"], *errors),
                cell(found["breath-fmcw"]["breathing_rate"], *errors),
                cell(found["breath-uwb"]["breathing_rate"], *errors),
                cell(found["dca1000"]["breathing_rate"], "median_bpm"),
                "a rate" if invented else "none",
            ]
        )
    print("Real recordings: within 5 bpm (heart) or 1/min (breathing), % / MAE / coverage, %\n")
    print_table(["Chain", *real], rows)


if __name__ == "__main__":
    main()
