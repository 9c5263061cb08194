"""Verdicts on logs that are silent, short, or begin with the alarm on."""

import pytest

from rig.shipped import CONFIGS

EMPTY, DETECTED = 1, 2
LOCK = {"events": [{"action": "lock", "at_s": 5}]}
QUIET = {"occupant": None, "limits": {"child_presence.alarm": {"max": 0}}}
CHILD = LOCK | {"limits": {"child_presence.detection_s": {"max": 10}}}
ENTERS = CHILD | {"events": [{"action": "enter", "at_s": 5}]}
LOCKED_LATE = CHILD | {"events": [{"action": "lock", "at_s": 70}]}
PARKED = QUIET | {"events": [{"action": "ignition_off", "at_s": 25}]}


def outside_gap(time_s):
    return not 10 < time_s < 14


def alarm(when, **keys):
    return {"life": lambda time_s: DETECTED if when(time_s) else EMPTY} | keys


def heard(when, **keys):
    return {"life": lambda time_s: EMPTY if when(time_s) else None} | keys


CASES = {  # the scenario, its log, the verdict, and words of a reason or warning
    "dies": (QUIET, heard(lambda t: t < 26), "fail", "stated cycle"),
    "dies-unstated": (QUIET, heard(lambda t: t < 26), "fail", "steady cycle"),
    "pauses": (QUIET, heard(outside_gap), "fail", "other frames came"),
    "cut": (QUIET, heard(outside_gap, gateway=outside_gap), "invalid", "check the bus"),
    "cut-unstated": (QUIET, heard(outside_gap, gateway=outside_gap), "invalid", "check the bus"),
    "sleeps": (PARKED, heard(lambda t: t < 26), "pass", ""),
    "starts-late": (QUIET, heard(lambda t: t > 20), "fail", "coverage"),
    "stops-early": (CHILD, alarm(lambda t: False, duration_s=8), "invalid", "10 s allowed"),
    "stops-after-alarm": (CHILD, alarm(lambda t: t > 7, duration_s=8), "pass", ""),
    "briefly-quiet": (QUIET | LOCK, alarm(lambda t: False, duration_s=6), "pass", "only 1.1 s"),
    "locked-late": (LOCKED_LATE, alarm(lambda t: t > 75, duration_s=80), "pass", ""),
    "stops-before-lock": (LOCKED_LATE, alarm(lambda t: True), "invalid", "lasts 30.1 s"),
    "never-found": (CHILD, alarm(lambda t: False), "fail", "no alarm came"),
    "leftover": (CHILD, alarm(lambda t: t < 5.3), "fail", "no new alarm"),
    "leftover-then-late": (CHILD, alarm(lambda t: not 5.3 < t < 17), "fail", "is 12 s"),
    "found-early": (CHILD, alarm(lambda t: t > 3), "pass", ""),
    "never-off": (CHILD, alarm(lambda t: True), "pass", "always alarms"),
    "before-entry": (ENTERS, alarm(lambda t: True), "fail", "no new alarm"),
}


@pytest.fixture(scope="module")
def replayed(cabin_frames, write_log, bus_reports, run_rig, tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    lines = (CONFIGS / "twin-ecu.dbc").read_text().splitlines(keepends=True)
    (unstated := folder / "a.dbc").write_text("".join(x for x in lines if "CycleTime" not in x))
    scenarios = []
    for name, (scenario, log, *_) in CASES.items():
        keys = {"database": unstated} if name.endswith("unstated") else {}
        reports = bus_reports(write_log(folder / f"{name}.log", cabin_frames(**log)), **keys)
        scenarios.append(scenario | {"id": name, "replay": {"reports": reports}})
    return {each["id"]: each for each in run_rig(scenarios)[0]["scenarios"]}


@pytest.mark.parametrize("name", CASES)
def test_each_log_gets_its_verdict(replayed, name):
    said = " ".join(replayed[name]["reasons"] + replayed[name]["warnings"])
    assert replayed[name]["verdict"] == CASES[name][2], said
    assert CASES[name][3] in said
