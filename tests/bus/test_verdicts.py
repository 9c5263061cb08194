"""Verdicts on a radar's own reports, live on the twin and from the logs of those runs."""

import can
import pytest

from dsp.alignment.marker import LEAD_S
from rig.measure.trials import exact_interval

LOCKED = {"mount": {"position": "mirror"}, "events": [{"action": "lock", "at_s": 1}]}
# A six-year-old is well within what the twin's ECU can find, whatever the seed.
CHILD = LOCKED | {
    "duration_s": 12,
    "occupant": {"age_years": 6, "seat": "rear_left"},
    "limits": {"child_presence.detection_s": {"max": 10}},
}
EMPTY = CHILD | {"duration_s": 4, "occupant": None, "limits": {"child_presence.alarm": {"max": 0}}}
ADULT = {"duration_s": 30, "limits": {"heart_rate.mae_bpm": {"max": 3}}}
FAULTS = {  # the scenario, the fault, the verdict and words of its reason
    "sound": (CHILD, None, "pass", ""),
    "quiet": (EMPTY | {"duration_s": 10}, None, "pass", ""),
    "late": (CHILD, {"kind": "late_reports"}, "fail", "no alarm came"),
    "stuck": (CHILD, {"kind": "frozen", "at_s": 0}, "fail", "no alarm came"),
    "alarming": (EMPTY, {"kind": "always_alarming"}, "fail", "child_presence.alarm"),
    "unavailable": (EMPTY, {"kind": "not_available"}, "fail", "coverage"),
    "stalled": (EMPTY, {"kind": "stalled", "at_s": 1}, "fail", "links are sound"),
    "code": (EMPTY, {"kind": "fault_code", "at_s": 1}, "fail", "B1A00-97"),
    "cut": (EMPTY, {"kind": "bus_cut", "at_s": 1}, "invalid", "check the wires"),
    "unplugged": (EMPTY, {"kind": "unplugged", "at_s": 1}, "invalid", "the bus was lost"),
    "lossy": (EMPTY, {"kind": "lost_packets", "share": 0.2}, "invalid", "were lost"),
}


def by_id(results):
    return {scenario["id"]: scenario for scenario in results["scenarios"]}


@pytest.fixture(scope="module")
def live(run_rig, ecu_bench):
    faults = [fault | {"scenarios": [name]} for name, (_, fault, *_) in FAULTS.items() if fault]
    return run_rig([{"id": name} | case[0] for name, case in FAULTS.items()], ecu_bench(faults))


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_of_the_ecu_gets_its_verdict(live, name):
    scenario = by_id(live[0])[name]
    assert (scenario["verdict"], scenario["under_test"]) == (FAULTS[name][2], "device"), scenario
    assert FAULTS[name][3] in " ".join(scenario["reasons"])


def test_identity_and_fault_codes_are_recorded(live):
    (radar,) = by_id(live[0])["code"]["devices"]
    assert (radar["model"], radar["firmware"]) == ("VR-CABIN-ECU", "1.0.0")
    assert (radar["fault_codes_before"], radar["fault_codes_after"]) == ([], ["B1A00-97"])


def test_the_same_frames_give_the_same_verdict_in_each_format(live, run_rig, write_log, tmp_path):
    results, folder = live
    scenarios, expected = [], {}
    for name in ("sound", "late", "alarming", "lossy"):
        record = by_id(results)[name]
        log = folder / record["capture"] / "radar.log"
        frames = list(can.LogReader(log))
        locked = next(f for f in frames if f.arbitration_id == 0x120 and f.data[0] & 4)
        child = {"signal": "Cabin.Life", "present": "Detected", "absent": "Empty"}
        keys = {
            "database": log.with_suffix(".dbc"),
            "signals": {"child_present": child},
            "counters": ["Cabin.Counter"],
            "start_s": locked.timestamp - frames[0].timestamp - 1,
        }
        for suffix in ("blf", "asc", "log", "mf4"):
            reports = keys | {"file": write_log(tmp_path / f"{name}.{suffix}", frames)}
            scenarios.append(
                FAULTS[name][0] | {"id": name + suffix, "replay": {"reports": reports}}
            )
            expected[name + suffix] = record
    for name, replayed in by_id(run_rig(scenarios)[0]).items():
        assert replayed["verdict"] == expected[name]["verdict"], name
        value, live_value = (
            each["measurements"][0]["value"] for each in (replayed, expected[name])
        )
        assert value == pytest.approx(live_value, abs=0.5)


def test_a_radar_that_reads_high_fails(run_rig, ecu_bench):
    bench = ecu_bench([{"kind": "reads_high", "scenarios": ["high"]}])
    bench["devices"]["reference"] = {"driver": "bitalino"}
    results = by_id(run_rig([ADULT | {"id": "sound"}, ADULT | {"id": "high"}], bench)[0])
    assert (results["sound"]["verdict"], results["high"]["verdict"]) == ("pass", "fail")


def test_the_ecu_sleeps_until_the_ignition_is_on(run_rig, ecu_bench):
    events = [{"action": "ignition_on", "at_s": 1}, {"action": "lock", "at_s": 2}]
    woken = EMPTY | {"id": "woken", "events": events}
    bench = ecu_bench(send={"Body.Ignition": "Off"})
    results, folder = run_rig([woken, EMPTY | {"id": "asleep"}], bench)
    assert [s["verdict"] for s in results["scenarios"]] == ["pass", "fail"]
    frames = list(can.LogReader(folder / "captures/woken/radar.log"))
    first = next(frame for frame in frames if frame.arbitration_id == 0x3A0)
    assert first.timestamp - frames[0].timestamp > LEAD_S + 1


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("sound", {"format": "json"}),
        ("sound", {"pattern": r"n=(?P<n>\d+) life=(?P<life>\w+)"}),
        ("stalled", {"format": "text"}),
    ],
)
def test_a_serial_radar_is_silent_only_by_its_own_cycle(run_rig, name, keys):
    signals = {"child_present": {"signal": "life", "present": True, "absent": False}}
    radar = {"driver": "serial_radar", "cycle_s": 5, "signals": signals, "counter": "n"} | keys
    radar |= {"start": "start", "stop": "stop", "identify": "version"}
    stall = {"kind": "stalled", "device": "radar", "at_s": 0, "scenarios": ["stalled"]}
    bench = {"name": "b", "devices": {"radar": radar}, "emulate": {"speed": 999, "faults": [stall]}}
    scenario = EMPTY if name == "stalled" else CHILD
    (judged,) = run_rig([scenario | {"id": name, "duration_s": 12}], bench)[0]["scenarios"]
    assert judged["verdict"] == ("pass" if name == "sound" else "fail"), judged["reasons"]
    assert name == "sound" or "nothing for 12.5 s" in judged["reasons"][0]
    assert judged["devices"][0]["firmware"].startswith("module 1.0")


def test_rates_count_the_valid_trials(live):
    detection, false_alarms = live[0]["observations"]
    assert (detection["note"], false_alarms["note"]) == ("1 of 3 trials", "1 of 3 trials")
    assert "Child presence: coverage" in (live[1] / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("hits", "trials"), [(0, 8), (3, 10), (32, 32)])
def test_intervals_are_scipys_exact_ones(hits, trials):
    from scipy.stats import binomtest

    expected = binomtest(hits, trials).proportion_ci(method="exact")
    assert exact_interval(hits, trials) == pytest.approx(tuple(expected), abs=1e-9)
