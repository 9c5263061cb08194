import pytest

from benchmarks.accuracy_studies import estimated
from rig.measure.plans import load_plan


@pytest.mark.parametrize("seed", [24, 43])
def test_clear_even_breathing_is_alive_although_its_phase_hardly_turns(seed):
    plan = load_plan("delft")
    (baby,) = (scenario for scenario in plan.scenarios if scenario.id == "baby")
    assert estimated(plan, baby, seed).vitals.presence
