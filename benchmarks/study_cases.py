"""The scenarios of the studies' plans, rendered by the twin's physics without its wires.

That is about ten times faster than a run. It leaves out the drivers, the clocks, the table's error
and the receiver's filters, and it has no single chirps and no supply.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from dsp.agreement import Pairs
from dsp.signals import Recording
from rig.bench.model import load_bench
from rig.measure.estimator import run_chain
from rig.measure.evidence import Evidence
from rig.model import updated
from rig.plan.loader import Plan
from rig.plan.scenario import Scenario
from rig.run.job import plan_job
from rig.table.profile import build_profile
from rig.twin.offline import MIMO, UWB, RadarSpec, simulate

NEEDS_WIRES = ("activity.", "power.")
XETHRU_SCALE = 0.005  # the units of the emulated XeThru, against those of the scene
_ANTENNAS = {3: ((0, 0), (1, 0), (0, 1)), 12: MIMO.antennas}  # by channels; any other is a row
_FARTHEST_M = 2.7


@cache
def radars_of(bench: str) -> list[RadarSpec]:
    """Describe a shipped bench's radars for `simulate`."""
    specs = []
    for name, entry in load_bench(bench).with_role("radar").items():
        if entry.driver == "xethru_x4":
            specs.append(replace(UWB, name=name, bins=round(entry.max_range_m / UWB.bin_length_m)))
            continue
        chirp, bin_m = entry.chirp, entry.chirp.range_resolution_m
        bins = int(min(chirp.max_range_m, _FARTHEST_M) / bin_m)
        antennas = _ANTENNAS.get(chirp.channels, [(x, 0) for x in range(chirp.channels)])
        specs.append(RadarSpec(chirp.frame_rate_hz, chirp.carrier_hz, bins, bin_m, antennas, name))
    return specs


def rendered(plan: Plan, scenario: Scenario, run_seed: int) -> Recording:
    """Simulate a scenario with the person and the road that a run of this seed would have."""
    seed = plan_job(scenario, run_seed, plan.name, 0).record.seed
    road = scenario.vibration and build_profile(scenario.vibration, scenario.duration_s, seed)
    radars = radars_of(plan.twin_of(scenario))
    recording, _ = simulate(scenario, seed, road and road.displacement, radars)
    if radars[0].pulse == "uwb":
        recording.streams[0].data.iq[:] *= XETHRU_SCALE
    return recording


def estimated(plan: Plan, scenario: Scenario, run_seed: int) -> Evidence:
    """Run a scenario's chain on its rendering. Limits that need the wires are dropped."""
    limits = {k: limit for k, limit in scenario.limits.items() if not k.startswith(NEEDS_WIRES)}
    judged = updated(scenario, vibration=None, limits=limits)  # there is no table to check
    return run_chain(Evidence(judged, rendered(plan, scenario, run_seed)))


def rate_pairs(evidence: Evidence, rate: str) -> Pairs:
    """Pair the windows of `heart_rate` or `breathing_rate` with their reference."""
    found = getattr(evidence.vitals, rate)
    reference = evidence.heart_reference if rate == "heart_rate" else evidence.breathing_reference
    edges_s = np.array([(window.start_s, window.end_s) for window in found]).T
    bpm = (np.array([window.bpm for window in each], float) for each in (found, reference.rate))
    return Pairs(*edges_s, *bpm)
