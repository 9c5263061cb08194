"""A body on a seat: seven masses on springs, driven by the table's acceleration."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rig.twin.physics.linear import Modes, sprung_mass

SEAT_N_M = 50_000.0  # Dias Da Cruz et al. (2019), section V
_CUSHION_DAMPING = (0.2, 0.3)
SIGNALS = ("pelvis_z", "trunk_z", "viscera_z", "trunk_x", "pitch", "trunk_y", "limbs")


def seated_body(mass_kg: float, body: np.random.Generator, rigid: bool = False) -> Modes:
    """Build the response of a seated body to the table's acceleration.

    Args:
        mass_kg: The body's mass.
        body: Draws its stiffness and damping.
        rigid: One mass that bounces on the cushion, and neither flexes nor rocks.

    Returns:
        A system that gives `SIGNALS`: displacements in metres, relative to the table.
    """
    if rigid:
        natural_hz = np.sqrt(SEAT_N_M / mass_kg) / (2 * np.pi)
        bounce = sprung_mass(natural_hz, body.uniform(*_CUSHION_DAMPING), (0, 0, 1))
        vertical = [signal.endswith("_z") for signal in SIGNALS]
        return replace(bounce, out=bounce.out * vertical)

    def near(value: float) -> float:
        return value * body.uniform(0.85, 1.15)

    lighter = (75 / mass_kg) ** 0.25
    return Modes.stacked(
        [
            _vertical(mass_kg, body),
            sprung_mass(near(3.4) * lighter, near(0.35), (1, 0, 0)),
            sprung_mass(near(5.5) * lighter, near(0.22), (0.5, 0, near(0.5))),
            sprung_mass(near(2.0) * lighter, near(0.35), (0, 1, 0)),
            sprung_mass(near(7.5), near(0.18), (0.6, 0.4, 0.7)),
        ]
    )


def _vertical(mass_kg: float, body: np.random.Generator) -> Modes:
    """The pelvis rests on the cushion, the trunk on the spine, and the viscera hang inside."""
    masses = mass_kg * np.array([0.35, 0.55, 0.1])
    spine, gut = 2 * np.pi * body.uniform(11, 15), 2 * np.pi * body.uniform(5.5, 7.5)
    cushion = SEAT_N_M * body.uniform(0.95, 1.05)
    springs = np.array([cushion, masses[1] * spine**2, masses[2] * gut**2])
    ratios = np.array([body.uniform(*_CUSHION_DAMPING), 0.3, 0.3])
    dampers = 2 * ratios * np.sqrt(springs * np.array([mass_kg, masses[1], masses[2]]))
    extension = np.eye(3) - np.eye(3, k=-1)  # of each link, from the masses' displacements
    pull, drag = (
        extension.T @ np.diag(x) @ extension / masses[:, None] for x in (springs, dampers)
    )
    a = np.block([[np.zeros((3, 3)), np.eye(3)], [-pull, -drag]])
    b = np.outer([0, 0, 0, -1, -1, -1], [0.0, 0.0, 1.0])
    return Modes.of(a, b, np.eye(3, 6))
