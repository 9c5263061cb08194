"""A fixed recording whose features are stored with each shipped cabin model.

A test computes them again, and so notices when the features change under a model. The recording
is made here and not by the twin, so that a change of the twin leaves it alone.
"""

from __future__ import annotations

import numpy as np

from dsp.signals import RadarSignal, Recording, Stream
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.train.tasks import find_training

_DURATION_S, _RATE_HZ, _BINS = 20, 20.0, 40
_ANTENNAS = np.array([*((x, 1) for x in range(8)), *((x, 0) for x in range(2, 6))], dtype=float)


def probe_radar() -> RadarSignal:
    """An uneven breath in the rear, a dying swing in front, a static echo, and noise."""
    times_s = np.arange(_DURATION_S * _RATE_HZ) / _RATE_HZ
    breath = 2 * np.pi * 0.52 * times_s + 0.8 * np.sin(0.7 * times_s)
    swing = np.exp(-times_s / 25) * np.sin(2 * np.pi * 0.83 * times_s)
    echoes = [  # bin, sine of the azimuth, amplitude, and phase in radians
        (29.3, 0.3, 0.03, 0.7 * np.sin(breath) + 0.2 * np.cos(2 * breath)),
        (15.6, -0.45, 0.1, 4 * swing),
        (22.0, 0.0, 1.0, 0 * times_s),
    ]
    noise = np.random.RandomState(0).standard_normal((len(times_s), _BINS, len(_ANTENNAS), 2))
    iq = 0.002 * noise @ [1, 1j]
    for place, sine, amplitude, phase in echoes:
        profile = amplitude * np.exp(-0.5 * ((np.arange(_BINS) - place) / 0.9) ** 2)
        steering = np.exp(1j * np.pi * sine * _ANTENNAS[:, 0])
        iq += np.exp(1j * phase)[:, None, None] * np.outer(profile, steering)
    return RadarSignal(iq.astype(np.complex64), _RATE_HZ, 0.0, 62e9, 0.047, antennas=_ANTENNAS)


def probe_evidence() -> Evidence:
    scenario = Scenario.model_validate(
        {
            "id": "probe",
            "duration_s": _DURATION_S,
            "occupants": [{"kind": "infant", "seat": "rear_left"}],
            "mount": {"position": "mirror"},
        }
    )
    return Evidence(scenario, Recording("probe", (Stream("radar", "radar", probe_radar()),)))


def probe_features(task: str) -> tuple[float, ...]:
    """Return the mean of the task's examples in the probe, to four digits."""
    rows = [example.features for example in find_training(task).examples(probe_evidence())]
    return tuple(float(f"{value:.4g}") for value in np.mean(rows, axis=0))
