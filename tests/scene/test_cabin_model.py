import numpy as np
import pytest
from pydantic import ValidationError

from rig.plan.cabin import Cabin, Mount, Occupant
from rig.plan.layout import SEATS_M, pose_of


def test_occupants_replace_the_single_occupant():
    cabin = Cabin(occupant={"kind": "adult"}, occupants=[{"kind": "infant", "seat": "rear_left"}])
    assert [occupant.kind for occupant in cabin.everyone] == ["infant"]
    assert Cabin(occupants=[]).everyone == Cabin(occupant=None).everyone == ()


def test_rates_left_out_follow_the_kind_and_the_pattern():
    assert Occupant(kind="infant").breathing_rate_bpm == 38
    assert Occupant(kind="infant", breathing_rate_bpm=20).breathing_rate_bpm == 20
    assert Occupant(breathing_pattern="bradypnoea").breathing_rate_bpm == 8


def test_an_event_belongs_to_its_seat_or_to_the_first_occupant():
    talk = {"action": "talk", "at_s": 1, "duration_s": 5}
    cabin = Cabin(
        occupants=[{"seat": "passenger"}, {"seat": "driver"}],
        events=[talk, talk | {"action": "steer", "seat": "driver"}],
    )
    actions = [[event.action for event in cabin.events_of(who)] for who in cabin.everyone]
    assert actions == [["talk"], ["steer"]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"occupants": [{}, {}]}, "two occupants have the seat driver"),
        ({"events": [{"action": "talk", "at_s": 58, "duration_s": 5}]}, "ends at 63 s"),
        ({"occupant": None, "events": [{"action": "talk", "at_s": 0, "duration_s": 5}]}, "nobody"),
        ({"occupant": {"breathing_pattern": "tachypnoea", "breathing_rate_bpm": 15}}, "above 20"),
        ({"occupant": {"activity": "jump"}}, "cat or dog"),
        ({"occupant": {"kind": ["cat"]}}, "kind"),
        ({"mount": {"position": "overhead", "distance_m": 1}}, "fixed in the cabin"),
    ],
)
def test_a_contradiction_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Cabin(**keys)


def test_a_dashboard_radar_has_the_driver_on_its_right():
    pose = pose_of(Mount(position="dashboard"), np.zeros(3))
    right, ahead, _ = pose.to_radar(np.array(SEATS_M["driver"]))
    assert right == pytest.approx(0.37)
    assert ahead == pytest.approx(0.76, abs=0.01)
