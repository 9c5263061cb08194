import numpy as np
import pytest

from dsp.signals import RadarSignal, Readings, Recording, Stream
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario


@pytest.fixture(scope="session")
def chest():
    """40 s of a textbook chest in bin 3: 15 breaths and 81 beats a minute, with heart sounds."""
    rng = np.random.default_rng(0)
    times_s = np.arange(8000) / 200
    since_s = (times_s + 0.1) % (60 / 81) - 0.1
    range_mm = 0.5 * np.sin(2 * np.pi * 0.25 * times_s) + 0.1 * np.sin(2 * np.pi * 1.35 * times_s)
    range_mm += 0.01 * np.exp(-0.5 * (since_s / 0.02) ** 2) * np.cos(2 * np.pi * 40 * since_s)
    pulse = np.exp(-0.5 * (np.arange(8) - 3 - range_mm[:, None] / 50) ** 2)
    iq = pulse * np.exp(4j * np.pi * range_mm[:, None] / 3.8) + np.eye(8)[0] * 5
    iq += rng.normal(0, 1e-4, (8000, 8, 2)) @ [1, 1j]
    return RadarSignal(iq[:, :, None].astype(np.complex64), 200.0, 0.0, 79e9, 0.05)


@pytest.fixture
def evidence_for(chest):
    """The chest with its true beats as the reference, under a scenario with these keys."""

    def build(**keys):
        beats_s = np.arange(0, 40, 60 / 81)
        streams = (
            Stream("radar", "radar", chest),
            Stream("beats", "beats", Readings(beats_s, beats_s)),
        )
        return Evidence(Scenario(id="a", duration_s=40, **keys), Recording("test", streams))

    return build
