"""The stop's state machine against a generator that fails at random, with no twin."""

import contextlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from instruments.base.controls import Level
from instruments.base.errors import DeviceError, SafetyStopError
from rig.table.safety.ramp import AxisDrive, RampPlanner
from rig.table.safety.stop import Stop, StopOrder, claim_first_ramp

FAILURES = ("none", "no reply", "lost", "refused", "cut short", "bug")
SINE = np.sin(2 * np.pi * np.arange(4000) / 200)


def planner(stroke_m, change_s=0.02, high_and_low=True):
    axes = {
        channel: AxisDrive(200 * size_m, 0.01, size_m * SINE, 39.5 * size_m * SINE)
        for channel, size_m in ((1, stroke_m), (2, stroke_m / 20))
    }
    return RampPlanner(axes, 200, 39.5 * stroke_m, 22, 1.2, change_s, 0.004, high_and_low)


class Clock:
    time_s = 3.0

    def now_s(self):
        return self.time_s

    def sleep(self, duration_s):
        self.time_s += max(duration_s, 1e-3)


class FailingGenerator:
    """Each call meets the next failure. It notes every step that it carries out."""

    def __init__(self, levels, failures):
        self.levels, self._failures = dict(levels), iter(failures)
        self.calls, self.drops_vpp, self.rises_v = 0, [], [0.0]

    def _failure(self):
        self.calls += 1
        return next(self._failures, "none")

    def read_level(self, channel, timeout_s):
        if (failure := self._failure()) != "none":
            raise IndexError if failure == "bug" else DeviceError(failure)
        return self.levels.get(channel)

    def step_levels(self, steps, then_off=()):
        failure = self._failure()
        done = {"none": steps, "no reply": steps, "cut short": steps[: len(steps) // 2]}
        for step in done.get(failure, ()):
            if before := self.levels.get(step.channel):
                after = self.levels[step.channel] = step.level
                self.rises_v += [after.high_v - before.high_v, before.low_v - after.low_v]
                self.drops_vpp.append(before.amplitude_vpp - after.amplitude_vpp)
        for channel in then_off if failure in ("none", "no reply") else ():
            assert self.levels.pop(channel, Level(0)).amplitude_vpp < 1e-6
        if failure not in ("none", "lost"):
            raise DeviceError(failure)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    stroke_m=st.sampled_from([0.001, 0.025, 0.07]),
    change_s=st.sampled_from([0.008, 0.02, 0.05]),
    high_and_low=st.booleans(),
    failures=st.lists(st.sampled_from(FAILURES), max_size=12),
    then=st.sampled_from(["none", "refused"]),
)
def test_nothing_rises_or_jumps_whatever_fails(stroke_m, change_s, high_and_low, failures, then):
    ramps = planner(stroke_m, change_s, high_and_low)
    generator = FailingGenerator(ramps.loaded_levels, failures + [then] * 1000)
    claims, clock, alarms, confirmed = iter([True]), Clock(), [], []
    order = StopOrder({"a": ramps})
    rig, watchdog = (
        Stop(order, 0.0, lambda _: generator, lambda _: next(claims, False), clock, alarms.append)
        for _ in range(2)
    )
    for stop in (rig, watchdog):
        with contextlib.suppress(SafetyStopError):
            stop.run()
            confirmed.append(stop)
            assert not generator.levels
    assert max(generator.rises_v) < 1e-9
    if stroke_m > 0.01:
        assert max(generator.drops_vpp, default=0) < 0.25 * ramps.axes[1].amplitude_vpp
    assert len(confirmed) == 2 or (then == "refused" and "EMERGENCY STOP" in alarms[0])
    calls = generator.calls
    with contextlib.suppress(SafetyStopError):
        rig.run()
    assert generator.calls == calls


def test_the_other_process_reads_the_same_order_and_only_one_claims_the_ramp(tmp_path):
    ramps = planner(0.05)
    StopOrder({"a": ramps}).save(tmp_path)
    read = StopOrder.read(tmp_path).planners["a"]
    assert read.plan(3, read.loaded_levels, 0.05) == ramps.plan(3, ramps.loaded_levels, 0.05)
    assert [claim_first_ramp(tmp_path, "a") for _ in range(2)] == [True, False]


def test_a_slower_generator_takes_longer_and_not_larger_steps():
    quick, slow = (planner(0.025, change_s, False).slowest_ramp() for change_s in (0.02, 0.2))
    assert quick.duration_s < 3.6 < slow.duration_s
