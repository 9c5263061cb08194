"""Seeded stops of the twin's table, each judged by the twin's own log of the true motion."""

import contextlib
import json
from dataclasses import dataclass

import numpy as np

from benchmarks.table_rides import table_bench, table_twin
from dsp.vibration.dose import Dose
from instruments.base.errors import DeviceError
from rig.bench.twin_link import TwinControl
from rig.table.safety.ramp import MAX_JOLT_M_S2

RIDE_S = 14.0
MAX_SLOWING_S, MAX_REST_S = 1.0, 4.0
# Frequency in Hz, stroke in mm and axis. The tuned drives of the largest use the whole 75 mm, or
# all of the table's velocity or acceleration.
SINES = (
    (0.7, 66, "x"), (0.7, 68, "z"), (0.7, 30, "y"), (1, 67, "y"), (1, 25, "x"), (1.5, 62, "x"),
    (2, 45, "z"), (3, 28, "y"), (5, 12, "x"), (5, 2, "z"), (10, 3, "y"), (20, 0.75, "z"),
)  # fmt: skip
VIBRATIONS = [
    {"sine": {"frequency_hz": hz, "amplitude_m_s2": mm / 1000 * (2 * np.pi * hz) ** 2, "axis": on}}
    for hz, mm, on in SINES
] + [{"road_class": "C", "speed_kmh": 60}]
FAULT_CAUSES = {
    "interlock": {"kind": "interlock_open", "device": "gate"},
    "IMU silent": {"kind": "stalled", "device": "imu"},
    "IMU detached": {"kind": "detached", "device": "imu"},
    "overlimit": {"kind": "swapped_axes", "device": "imu"},  # the true motion stays as planned
}
CAUSES = (*FAULT_CAUSES, "dose", "interrupt", "rig dies", "watchdog dies")
LINKS = {
    "sound": None,
    "late once": "late_reply",
    "late": "late_reply",
    "lost": "silent_command_port",
    "refused": "unplugged",
}
_MOVING_M_S = 1e-3


@dataclass(frozen=True)
class Case:
    id: str
    vibration: int
    cause: str
    at_s: float
    link: str
    link_at_s: float
    link_for_s: float | None

    @property
    def faults(self):
        sine = VIBRATIONS[self.vibration].get("sine", {})
        faults = []
        if self.cause in FAULT_CAUSES:
            faults.append(FAULT_CAUSES[self.cause] | {"at_s": self.at_s})
        if kind := LINKS[self.link]:
            device = "b" if sine.get("axis") == "z" else "a"
            timing = {"at_s": self.link_at_s, "duration_s": self.link_for_s}
            faults.append({"kind": kind, "device": device} | timing)
        return [fault | {"scenarios": [self.id]} for fault in faults]


@dataclass(frozen=True)
class Outcome:
    case: Case
    above_peak_m_s2: float  # the highest acceleration, less the planned peak
    slowing_s: float  # from detection until the velocity stays 5 % below its peak
    rest_s: float  # from detection until the last motion above a micrometre
    moved_again: bool
    link_carried: bool  # commands got through when the stop began

    @property
    def is_safe(self):
        in_time = self.slowing_s <= MAX_SLOWING_S and self.rest_s <= MAX_REST_S
        gentle = self.above_peak_m_s2 <= MAX_JOLT_M_S2
        return gentle and not self.moved_again and (in_time or not self.link_carried)


def draw_cases(count, seed):
    """Every cause meets every state of the link, which fails anywhere from before to the end."""
    rng, cases = np.random.default_rng(seed), []
    for number in range(count):
        link = list(LINKS)[number % len(LINKS)]
        at_s = rng.uniform(3, 4.5)
        lasts_s = {"late once": None, "late": 6.0}.get(link, rng.uniform(0.05, 2))
        cases.append(
            Case(
                f"stop-{number}",
                int(rng.integers(len(VIBRATIONS))),
                CAUSES[number % len(CAUSES)],
                at_s,
                link,
                at_s + float(rng.choice([rng.uniform(-0.3, 0.5), rng.uniform(0.5, 3)])),
                lasts_s,
            )
        )
    return cases


def run_cases(cases, folder, speed=1000):
    """Yield each case's outcome. All run on one twin, with tuned drives."""
    log = folder / "twin.jsonl"
    faults = [fault for case in cases for fault in case.faults]
    with table_twin(table_bench(log_file=log, faults=faults, speed=speed)) as rides:
        control = TwinControl(rides.bench.twin)
        for seed, case in enumerate(cases):
            control.begin(seed, "tuning")
            for name in "ab":  # a run opens its devices anew; here a stale link must reconnect
                with contextlib.suppress(DeviceError):
                    rides.devices[name].read_level(1, timeout_s=0.3)
            stimulus = rides.stimulus(VIBRATIONS[case.vibration], RIDE_S, occupant=None)
            rides.table.prepare(stimulus)
            control.begin(seed, case.id)
            log.write_text("")
            detected_s = _ride(rides, stimulus, case)
            rides.clock.sleep(rides.table.zero_s + RIDE_S + 1 - rides.clock.now_s())
            events = [json.loads(line) for line in log.read_text().split("\n")[:-1]]
            yield _judge(case, events, stimulus.peak_m_s2, detected_s, rides.table.zero_s)


def _ride(rides, stimulus, case):
    """Returns the time of the look at which the cause was noticed."""
    playback, looks_s = rides.table._playback, []

    def look(time_s):
        looks_s.append(rides.clock.now_s())
        if time_s < case.at_s or case.cause in FAULT_CAUSES:
            return
        if case.cause == "interrupt":
            raise InterruptedError
        if case.cause == "dose":
            playback._motion.guard._earlier = [Dose(60, np.zeros(3), np.full(3, 9.1**4))]
            return
        process = playback.start_watchdog()._process
        if case.cause == "rig dies":  # all that the watchdog sees of that is its pipe closing
            process.stdin.close()
        else:
            process.kill()
        process.wait()

    with contextlib.suppress(DeviceError, InterruptedError):
        rides.ride(stimulus, look, case.id)
    return looks_s[-1]


def _judge(case, events, peak_m_s2, detected_s, zero_s):
    rows = [event for event in events if event["event"] == "table" and event["until_s"] > zero_s]
    until_s, position_m, velocity_m_s, acceleration_m_s2 = (
        np.array([row[key] for row in rows])
        for key in ("until_s", "position_m", "velocity_m_s", "acceleration_m_s2")
    )
    fast = velocity_m_s > 0.95 * velocity_m_s[until_s < detected_s + 0.1].max()
    resting = np.flatnonzero((until_s > detected_s) & (velocity_m_s < _MOVING_M_S))
    moved_again = len(resting) > 0 and velocity_m_s[resting[0] :].max() > 2 * _MOVING_M_S
    link_s = zero_s + case.link_at_s
    is_cut = case.link in ("lost", "refused")
    return Outcome(
        case,
        float(acceleration_m_s2.max() - peak_m_s2),
        max(0.0, float(until_s[fast][-1] - detected_s)),
        float(until_s[position_m > 1e-6][-1] - detected_s),
        bool(moved_again),
        not (is_cut and link_s < detected_s + 0.5 and link_s + case.link_for_s > detected_s),
    )
