"""Every stop, judged by the twin's log. How soon it begins is in benchmarks/accuracy_stops.py."""

import logging
import sys
import threading
import time

import pytest

from benchmarks.stop_campaign import Case, run_cases
from benchmarks.table_rides import table_bench, table_twin, twin_log
from benchmarks.table_stops import (
    FAULT_AT_S,
    FAULTS,
    LIMITS,
    SHAKE,
    fault_time_s,
    read_stop,
    stopped_run,
)
from instruments.base.clock import MonotonicClock
from instruments.base.controls import Level, LevelStep
from instruments.base.errors import SafetyStopError
from instruments.interlock import SerialInterlock
from rig.table.safety import stop, watchdog

REASONS = {
    "overlimit": "overlimit: the IMU read",
    "IMU silent": "the IMU fell silent",
    "IMU unplugged": "the IMU fell silent",
    "interlock": "the interlock `gate` is open",
}


@pytest.fixture
def log(tmp_path):
    return tmp_path / "twin.jsonl"


def assert_gentle(stopped):
    assert stopped.jolt < 1.3
    assert 0.7 < stopped.rest_s - stopped.slowing_s < 10


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_ramps_the_table_down(log, cause, caplog):
    caplog.set_level("INFO", "rig.table")
    content = table_bench(LIMITS, log_file=log, faults=[FAULTS[cause]])
    with table_twin(content) as rides, pytest.raises(SafetyStopError, match=REASONS[cause]):
        rides.ride(rides.stimulus(SHAKE, 60))
    stopped = read_stop(log, fault_time_s(log, cause))
    assert stopped.slowing_s < 5
    assert_gentle(stopped)
    for step in ("admitted", "armed", "triggered", "safety stop", REASONS[cause]):
        assert step in caplog.text


def test_the_log_would_show_a_cut_output_as_a_jolt(log):
    def cut(time_s):
        if time_s > 3:
            rides.devices["b"].step_levels([LevelStep(1, Level(0.0))])
            raise InterruptedError

    with table_twin(table_bench(log_file=log)) as rides, pytest.raises(InterruptedError):
        # A sine is far from the centre or fast at every instant, so the cut may land at any phase.
        sine = {"sine": {"frequency_hz": 4, "amplitude_m_s2": 7, "axis": "z"}}
        rides.ride(rides.stimulus(sine, 60, occupant=None), cut)
    peaks_m_s2 = [row["acceleration_m_s2"] for row in twin_log(log, "table")]
    assert max(peaks_m_s2) > 15


def test_an_open_interlock_keeps_the_table_from_starting(log):
    with (
        table_twin(
            table_bench(log_file=log, faults=[FAULTS["interlock"] | {"at_s": None}])
        ) as rides,
        pytest.raises(SafetyStopError, match="not started"),
    ):
        rides.ride(rides.stimulus(SHAKE, 60))
    assert not twin_log(log, "burst")


def test_a_lost_generator_raises_the_alarm_at_once_and_the_other_still_ramps(log, monkeypatch):
    def interrupt(time_s):
        if time_s > FAULT_AT_S + 0.5:
            raise InterruptedError

    def alarm(text):
        alarms.append((text, twin_log(log, "output")[-1]["on"]))

    monkeypatch.setattr(stop, "KEEP_TRYING_S", 1.0)
    alarms, lost = [], {"kind": "unplugged", "device": "a", "at_s": FAULT_AT_S}
    with (
        table_twin(table_bench(log_file=log, faults=[lost]), alarm=alarm) as rides,
        pytest.raises(SafetyStopError, match="emergency stop"),
    ):
        rides.ride(rides.stimulus(SHAKE, 60), interrupt)
    ((text, before_the_ramp_ended),) = alarms
    assert "EMERGENCY STOP: `a`" in text and before_the_ramp_ended
    assert twin_log(log, "fade")[0]["device"] == "b"
    assert twin_log(log, "table")[-1]["position_m"] < 1e-6


def test_stops_at_full_stroke_with_a_failing_link_are_gentle_and_final(tmp_path):
    cases = [
        Case("one", 3, "interlock", 3.0, "late", 2.8, 5.0),
        Case("two", 3, "interrupt", 3.3, "lost", 3.2, 1.0),
        Case("three", 3, "rig dies", 3.6, "refused", 4.6, 0.5),
    ]
    for outcome in run_cases(cases, tmp_path):
        # A starved host mistimes steps and delays the start, so the bounds are the benchmark's job.
        assert not outcome.moved_again and outcome.rest_s < 8 and outcome.above_peak_m_s2 < 6


def test_a_blocked_log_and_terminal_do_not_delay_the_stop(log):
    at_rest = threading.Event()

    def block(_):
        while twin_log(log, "scene") and not at_rest.wait(0.05):
            if twin_log(log, "fade") and twin_log(log, "table")[-1]["position_m"] < 1e-6:
                at_rest.set()

    handler, logger = logging.Handler(), logging.getLogger("instruments")
    handler.emit, level = block, logger.level
    late = {"kind": "late_reply", "device": "b", "at_s": 1}
    content = table_bench(log_file=log, faults=[FAULTS["interlock"], late])
    logger.setLevel("DEBUG")
    logger.addHandler(handler)
    giving_up = threading.Timer(60, at_rest.set)
    giving_up.start()
    try:
        with table_twin(content, alarm=block) as rides, pytest.raises(SafetyStopError):
            rides.ride(rides.stimulus(SHAKE, 600))
        assert giving_up.is_alive() and at_rest.is_set()
    finally:
        giving_up.cancel()
        logger.removeHandler(handler)
        logger.setLevel(level)


def test_the_watchdog_stops_the_table_when_the_rig_hangs(log, monkeypatch, caplog):
    caplog.set_level("INFO", "rig.table")
    monkeypatch.setattr(watchdog, "_FAST_TWIN_TIMEOUT_S", 2.0)

    def hang(time_s):
        while time_s > 3 and twin_log(log, "output")[-1]["on"]:
            time.sleep(0.1)

    with (
        table_twin(table_bench(log_file=log)) as rides,
        pytest.raises(SafetyStopError, match="the rig stalled"),
    ):
        rides.ride(rides.stimulus(SHAKE, 600), hang)
    assert "the watchdog ended: ramped the table down" in caplog.text
    assert_gentle(read_stop(log, 0.0))


def test_the_table_stops_when_its_watchdog_dies(log):
    def kill(time_s):
        if time_s > 3:
            process = rides.table._playback.start_watchdog()._process
            process.kill()
            process.wait()

    with (
        table_twin(table_bench(log_file=log)) as rides,
        pytest.raises(SafetyStopError, match="watchdog process ended"),
    ):
        rides.ride(rides.stimulus(SHAKE, 60), kill)
    assert_gentle(read_stop(log, 0.0))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("cause", ["SIGINT during teardown", "SIGHUP", "SIGKILL"])
def test_a_signal_to_the_run_ramps_the_table_down_and_nothing_passes(tmp_path, cause):
    stopped, status, results = stopped_run(tmp_path, cause, speed=20)
    assert_gentle(stopped)
    assert status != 0
    assert "pass" not in [each["verdict"] for each in (results, *results["scenarios"])]


def test_a_safety_stop_halts_the_run_with_no_retry(tmp_path):
    _, status, results = stopped_run(tmp_path, "interlock", speed=20)
    first, second = results["scenarios"]
    assert (status, first["verdict"], second["verdict"]) == (3, "invalid", "not_run")
    assert "interlock" in first["reasons"][0] and "safety stop" in second["reasons"][0]
    assert len(twin_log(tmp_path / "twin.jsonl", "begin")) == 1


class NoisyLoop:
    """An open loop that picks up noise, and the echo of the probe before."""

    def __init__(self):
        self.probes = [b""]

    def write(self, probe):
        self.probes.append(probe)

    def read(self):
        return b"\xff<>" + self.probes[-2]


def test_neither_noise_nor_an_old_echo_closes_the_interlock():
    interlock = SerialInterlock(NoisyLoop(), MonotonicClock())
    assert not any(interlock.is_closed(0.01) for _ in range(12))
