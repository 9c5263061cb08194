"""Events of the car, and an occupant who enters."""

import numpy as np
import pytest
from pydantic import ValidationError

from rig.plan.cabin import Cabin
from rig.twin.physics.world import World


def test_the_car_is_locked_with_nobody_in_it():
    cabin = Cabin(occupant=None, events=[{"action": "lock", "at_s": 12}])
    assert Cabin.model_validate(cabin.model_dump()).events[0].end_s == 12


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"action": "talk", "at_s": 1}, "needs a `duration_s`"),
        ({"action": "lock", "at_s": 1, "seat": "driver"}, "remove `seat`"),
        ({"action": "enter", "at_s": 1, "seat": "rear_left"}, "nobody to do it"),
        ({"action": "lock", "at_s": 61}, "after the scenario's"),
    ],
)
def test_an_event_that_cannot_happen_is_refused(event, message):
    with pytest.raises(ValidationError, match=message):
        Cabin(events=[event])


def test_an_occupant_gives_no_echo_before_entering():
    world = World(0, 0.0)
    world.set_scene(Cabin(events=[{"action": "enter", "at_s": 2, "duration_s": 1}]), 1, 0.0)
    world.advance(3.0)
    before, after = (abs(world.echoes(np.array([t])).amplitude[0]) for t in (1.9, 2.1))
    assert before == 0 and after > 0.1
