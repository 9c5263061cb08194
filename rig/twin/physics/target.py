"""What everything that reflects has in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from rig.twin.physics.linear import Modes


def _no_motion(times_s: FloatArray) -> FloatArray:
    return np.zeros((len(times_s), 0))


@dataclass(frozen=True)
class Scatterers:
    """Scatterers whose displacements are weighted sums of a few signals.

    The signals are the columns of `motion` (its own doing, in scenario time), followed by the
    outputs of `springs` (driven by the table's acceleration).
    """

    positions_m: FloatArray  # (scatterers, 3) in the cabin
    strengths: FloatArray  # (scatterers,) amplitudes at 0.6 m on the boresight
    weights: FloatArray  # (signals, scatterers, 3)
    motion: Callable[[FloatArray], FloatArray] = _no_motion
    springs: Modes | None = None
    # (times, spring signals): shares by which the response of `springs` departs from its usual
    spring_variation: Callable[[FloatArray], FloatArray] | None = None
    normals: FloatArray | None = None  # (scatterers, 3); None reflects equally all round
    ghosts: int = 0  # this many of the first scatterers also arrive by other paths
    recorded: bool = False  # its own signals are a change of range and a gain, from any side
    roams: bool = False  # moves so far that its angle and strength change

    @property
    def spring_signals(self) -> int:
        return 0 if self.springs is None else int(self.springs.out.shape[1])

    @property
    def own_signals(self) -> int:
        return len(self.weights) - self.spring_signals
