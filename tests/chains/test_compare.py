"""`rig compare`."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from instruments.base.errors import InputError
from rig.cli.main import build_app

BEATS = ("--reference", "{stem}.beats.csv")


@pytest.fixture
def compare(tmp_path, monkeypatch, chest):
    """Two recordings of one chest: the first's reference is right, the second's 10 bpm low."""
    monkeypatch.chdir(tmp_path)
    for name, bpm in (("a", 81), ("b", 71)):
        np.savez(f"{name}.radar.npz", iq=chest.iq[::8], frame_rate_hz=25.0)
        np.savetxt(
            f"{name}.beats.csv", np.arange(0, 40, 60 / bpm), header="beat_time_s", comments=""
        )
    return lambda *words: CliRunner().invoke(
        build_app(), ["compare", *words], catch_exceptions=False
    )


def test_each_recording_meets_its_own_reference_and_silence_is_a_miss(compare):
    Path("a.out.csv").write_text(
        "time_s,heart_rate_bpm\n" + "".join(f"{t},82\n" for t in range(41))
    )
    Path("b.out.csv").write_text("time_s,heart_rate_bpm\n" + "".join(f"{t},0\n" for t in range(41)))
    chains = ("--chain", "iee", "--chain", "{stem}.out.csv")
    result = compare("a.radar.npz", "b.radar.npz", *BEATS, *chains, "--json")
    assert result.exit_code == 0
    iee, mine = (chain["heart_rate"] for chain in json.loads(result.stdout)["chains"])
    assert (iee["hit_pct"], iee["coverage_pct"], iee["judged_windows"]) == (50, 100, 14)
    assert iee["mae_bpm"] == pytest.approx(5, abs=0.3)
    assert (mine["hit_pct"], mine["coverage_pct"]) == (50, 50)
    assert mine["mae_bpm"] == pytest.approx(1)


def test_all_chains_run_by_default_and_one_that_cannot_is_explained(compare):
    result = compare("a.radar.npz", *BEATS)
    rows = {line.split()[0]: line.split()[1:] for line in result.stdout.splitlines()[2:]}
    assert result.exit_code == 0 and len(rows) == 8
    assert (rows["twente"][0], rows["heart_sounds"][0]) == ("100.0", "0.0")
    page = Path("compare.html").read_text(encoding="utf-8")
    assert "needs at least 42.7 frames/s" in page and "<svg" in page


def test_a_named_chain_that_crashes_sets_the_exit_status_and_stays_text(compare):
    Path("bad.py").write_text("def estimate(radar):\n    raise ValueError('<script>')\n")
    result = compare("a.radar.npz", "--chain", "bad.py", "--chain", "twente")
    assert result.exit_code == 2 and "twente" in result.stdout
    assert "ValueError: &lt;script&gt;" in Path("compare.html").read_text(encoding="utf-8")


def test_the_page_never_replaces_a_recording(compare):
    with pytest.raises(InputError, match=r"ends in \.html"):
        compare("a.radar.npz", "--html", "a.beats.csv")
