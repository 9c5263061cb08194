"""Small recordings, written the way their tools write them and without the code under test."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from typer.testing import CliRunner

from instruments.base.reading import ReadOptions
from rig.capture.files import open_recording
from rig.cli.main import build_app


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(scope="session")
def rig():
    """Runs `rig` in this process. An InputError is left to the test, as `main` would print it."""
    app = build_app()

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def opened(tmp_path):
    """Saves text or bytes, and opens them."""

    def save_and_open(content, name="file.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_recording(path, ReadOptions(**options))

    return save_and_open


class Dca:
    """A chest at 1 m that breathes 15 times a minute, seen by 4 receivers at 20 frames a second."""

    def cfg(self, samples=64, loops=2, frames=0, swap=0, rx=15, real=0, period_ms=50, lanes=2):
        subframe = "-1 " if lanes == 2 else ""
        return (
            f"dfeDataOutputMode 1\nchannelCfg {rx} 1 0\nadcCfg 2 {1 - real}\n"
            f"adcbufCfg {subframe}{real} {swap} 1 1\n"
            f"profileCfg 0 77 7 6 57 0 0 70 1 {samples} 4000 0 0 30\n"
            f"chirpCfg 0 0 0 0 0 0 0 1\nframeCfg 0 0 {loops} {frames} {period_ms} 1 0\n"
        )

    def samples(self, frames=60, loops=2):
        """Whole numbers, shaped (frames, loops, receivers, 64)."""
        rng = np.random.default_rng(1)
        range_m = 1 + 0.002 * np.sin(2 * np.pi * 0.25 * np.arange(frames) / 20)
        hertz = 77.42e9 + 70e12 * np.arange(64) / 4e6
        chest = 900 * np.exp(4j * np.pi * range_m[:, None] * hertz / 3e8)
        leakage = 1200 * np.exp(4j * np.pi * 0.3 * hertz / 3e8)
        echo = (chest + leakage)[:, None, None] * np.exp(1j * np.arange(4))[:, None]
        noise = rng.normal(0, 8, (frames, loops, 4, 64, 2)) @ [1, 1j]
        return np.round(echo + noise)

    def two_lanes(self, samples, q_first=False):
        parts = [samples.real.reshape(-1, 2), samples.imag.reshape(-1, 2)]
        return np.hstack(parts[::-1] if q_first else parts).astype("<i2").tobytes()

    def packets(self, data):
        """As TI's recorder saves them with their headers."""
        return [
            (start // 1456 + 1).to_bytes(4, "little")
            + len(data[start : start + 1456]).to_bytes(4, "little")
            + start.to_bytes(6, "little")
            + data[start : start + 1456]
            for start in range(0, len(data), 1456)
        ]


@pytest.fixture(scope="session")
def dca():
    return Dca()


@pytest.fixture(scope="session")
def person():
    """A minute of the twin with one breath-hold: its recording, and the truth."""
    from rig.plan.cabin import Cabin
    from rig.twin.offline import RadarSpec, simulate

    hold = {"action": "hold_breath", "at_s": 25, "duration_s": 15}
    cabin = Cabin(duration_s=60, occupant={"heart_rate_bpm": 72}, events=[hold])
    return simulate(cabin, 3, radar=RadarSpec(50, bins=24, antennas=((0, 0),)))
