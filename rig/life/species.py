"""How bodies differ by kind."""

from dataclasses import astuple, dataclass

import numpy as np

from rig.plan.cabin import Kind, Occupant


@dataclass(frozen=True)
class Species:
    size: float  # length against an adult's
    strength: float  # echo against an adult's
    breath_m: tuple[float, float]  # range of the chest's travel in a quiet breath
    pulse_m: tuple[float, float]  # range of its travel in a heartbeat
    usual_breathing_bpm: float  # slower breaths are deeper
    irregularity: float  # of the length of a breath
    sway: float  # against an adult's
    offset_m: tuple[float, float, float]  # of the chest from an adult's in the same seat


# Andersson and Nystrand (2021) give 2-4 mm for an adult's breath and 0.035-1 mm for a beat. The
# other kinds are scaled by size: there is no recording of them to check against.
SPECIES: dict[Kind, Species] = {
    "adult": Species(1.0, 1.0, (2e-3, 4.5e-3), (1e-4, 3.5e-4), 15, 0.06, 1.0, (0, 0, 0)),
    "child": Species(0.65, 0.55, (1.3e-3, 3e-3), (7e-5, 2e-4), 22, 0.08, 1.0, (0, 0, -0.1)),
    "infant": Species(0.36, 0.28, (5e-4, 1.5e-3), (2e-5, 7e-5), 38, 0.11, 0.3, (0.12, 0, -0.15)),
    "cat": Species(0.33, 0.22, (7e-4, 2e-3), (2e-5, 6e-5), 25, 0.07, 0.4, (0.12, 0, -0.28)),
    "dog": Species(0.6, 0.45, (1.5e-3, 4e-3), (5e-5, 1.5e-4), 20, 0.1, 0.7, (0.12, 0, -0.2)),
}
_CHILD_YEARS = 6  # the age that the kind `child` stands for; `infant` stands for a newborn


def species_of(occupant: Occupant) -> Species:
    """Return the occupant's kind of body, or for a given age one between infant and child."""
    if occupant.age_years is None:
        return SPECIES[occupant.kind]
    grown = (occupant.age_years / _CHILD_YEARS) ** 0.5  # growth is fastest at first
    ends = zip(astuple(SPECIES["infant"]), astuple(SPECIES["child"]), strict=True)
    mixed = ((1 - grown) * np.array(infant) + grown * np.array(child) for infant, child in ends)
    return Species(*(each.tolist() for each in mixed))
