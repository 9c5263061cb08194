"""The Keysight driver against its emulator, and the emulator against an independent client."""

import contextlib
import math

import numpy as np
import pytest

from benchmarks.table_rides import table_bench
from instruments.base.errors import DeviceError, SafetyStopError
from instruments.keysight.generator import Keysight33500B, encode_points
from instruments.keysight.ramp import RAMP_STEPS, ramp_down
from instruments.transports.scpi import ScpiLink, definite_block
from rig.bench.model import Bench
from rig.bench.twin_link import TwinControl, bench_clock
from rig.twin.devices.keysight_generator import instrument
from rig.twin.process import running

BUMP_V = 2 * np.sin(np.linspace(0, np.pi, 2001)) ** 2  # 10 s at 200 Hz


class Spy:
    """A link that notes what is sent, and can change or fail it."""

    def __init__(self, link):
        self._link, self.sent, self.change = link, [], lambda command: command

    def write(self, command):
        self.sent.append(command)
        self._link.write(self.change(command))

    def __getattr__(self, name):
        return getattr(self._link, name)


class Desk:
    """One emulated generator with a voltmeter on it."""

    def __init__(self, bench, emulator, link):
        self.bench, self.emulator, self.link = bench, emulator, Spy(link)
        self.driver, self.clock = Keysight33500B(self.link), bench_clock(bench)

    def burst_v(self, load_ohm=None, channel=1):
        """The latest burst, at 200 Hz of the generator's own clock."""
        self.link.identity()  # all that was sent before has now been carried out
        state = self.emulator.channels[channel]
        times_s = state.started_s + np.arange(len(BUMP_V)) / 200 / state.clock_scale
        return self.emulator.volts(channel, times_s, load_ohm)


@pytest.fixture
def open_desk(monkeypatch):
    made = []
    construct = instrument.Generator.__init__
    monkeypatch.setattr(
        instrument.Generator, "__init__", lambda self, c: made.append(self) or construct(self, c)
    )

    def open_one(timeout_s=30.0, **emulate):
        content = {"name": "desk", "devices": {"a": table_bench()["devices"]["a"]}}
        content["emulate"] = {"speed": 1000} | emulate
        bench = stack.enter_context(running(Bench.model_validate(content)))
        link = ScpiLink(bench.devices["a"].resource, timeout_s)
        return Desk(bench, made[0], stack.enter_context(contextlib.closing(link)))

    with contextlib.ExitStack() as stack:
        yield open_one


def test_a_block_has_the_bytes_that_pyvisa_sends():
    points = np.array([0, 10, 32767, -32767, 256, -1, 2, 0]) / 32767
    expected = b"#216" + bytes.fromhex("0000 0A00 FF7F 0180 0001 FFFF 0200 0000")
    assert definite_block(encode_points(points)) == expected


@pytest.mark.parametrize("load_ohm", [None, 50, 600])
def test_the_load_gets_the_volts_asked_for_at_the_rate_asked_for(open_desk, load_ohm):
    desk = open_desk()  # its reset state has 50 Ω, the other byte order and 40 kSa/s
    desk.driver.load(1, BUMP_V, 200, load_ohm)
    desk.driver.trigger()
    assert desk.burst_v(load_ohm) == pytest.approx(BUMP_V, abs=1e-4)


@pytest.mark.parametrize("forgotten", ["LOAD", "BORD", "SRAT", "BURS:STAT 1", "TRIG1:SOUR"])
def test_a_setting_that_did_not_take_keeps_the_output_off(open_desk, forgotten):
    desk = open_desk()
    desk.link.change = lambda command: "*CLS" if forgotten in command else command
    with pytest.raises(DeviceError, match=r"reads back as|reported"):
        desk.driver.load(1, BUMP_V, 200)
    assert desk.link.query("OUTP1?") == "0"


def test_a_waveform_plays_once_and_only_when_triggered(open_desk):
    desk = open_desk()
    desk.driver.load(1, BUMP_V, 200)
    ahead_s = desk.clock.now_s() + np.arange(0, 60, 0.1)
    assert not desk.emulator.volts(1, ahead_s).any()
    desk.driver.trigger()
    desk.burst_v()
    assert not desk.emulator.volts(1, desk.emulator.channels[1].started_s + np.r_[10.1:60]).any()


def test_commands_that_start_cut_or_block_the_output_are_never_sent(open_desk):
    desk = open_desk()
    for _ in range(2):  # the second load finds the first one running
        desk.driver.load(1, BUMP_V, 200)
        desk.driver.trigger()
    sent = " ".join(desk.link.sent)
    assert sent.count("SOUR1:VOLT ") > RAMP_STEPS
    assert not any(word in sent for word in ("APPL", "*RST", "*OPC", "*WAI"))


@pytest.mark.parametrize(
    ("volts", "why"),
    [(6 * BUMP_V, "cannot give 12 V"), (BUMP_V * math.nan, "cannot give"), (BUMP_V + 1, "at 0 V")],
)
def test_a_waveform_that_it_cannot_give_is_refused_not_clipped(open_desk, volts, why):
    desk = open_desk()
    with pytest.raises(DeviceError, match=why):
        desk.driver.load(1, volts, 200)
    assert not desk.link.sent


def test_the_emulator_springs_the_traps(open_desk):
    desk = open_desk()
    desk.link.write("OUTP1:LOAD 50;:VOLT 30")
    assert desk.link.query("SYST:ERR?").startswith("-222")
    assert desk.link.query_float("VOLT?") == 10  # clamped, and it goes on
    desk.link.write("OUTP1:LOAD INF")
    assert desk.link.query_float("VOLT?") == 20
    desk.driver.load(1, BUMP_V[::20], 200)
    desk.driver.trigger()
    assert desk.link.query("*OPC?") == "1"
    desk.link.identity()
    assert desk.clock.now_s() >= desk.emulator.channels[1].started_s + 0.5


def test_a_late_reply_is_never_taken_for_the_next_answer(open_desk):
    late = {"kind": "late_reply", "device": "a", "delay_s": 600, "scenarios": ["late"]}
    desk = open_desk(timeout_s=1.0, faults=[late])
    TwinControl(desk.bench.twin).begin(0, "late")
    with pytest.raises(DeviceError, match="SOUR1:FREQ\\? failed"):
        desk.link.query("SOUR1:FREQ?")
    desk.clock.sleep(601)
    assert desk.link.query_float("SOUR1:FUNC:ARB:SRAT?") == 40_000


def test_a_generator_that_fails_in_mid_ramp_does_not_hold_up_the_other(open_desk):
    desk = open_desk()
    lost = Keysight33500B(Spy(desk.link))
    desk.driver.load(1, BUMP_V, 200)
    lost.load(2, BUMP_V, 200)

    def unplugged(command):
        raise DeviceError("no link")

    lost._link.change = unplugged
    with pytest.raises(SafetyStopError, match=r"use the emergency stop\. no link"):
        ramp_down({lost: [2], desk.driver: [1]}, sleep=lambda _: None)
    assert (desk.link.query("OUTP1?"), desk.link.query("OUTP2?")) == ("0", "1")


def test_no_amplitude_rises_after_a_stop_whose_read_back_failed(open_desk):
    desk = open_desk()
    for channel in (1, 2):
        desk.driver.load(channel, BUMP_V, 200)
    desk.driver.trigger()

    def late(command):
        raise DeviceError("no reply")

    desk.link.query, desk.link.sent = late, []
    with pytest.raises(SafetyStopError):
        ramp_down({desk.driver: [1, 2]}, sleep=lambda _: None)
    desk.driver.close()
    commands = [each for line in desk.link.sent for each in line.split(";:")]
    for channel in (1, 2):
        levels = [float(c.split()[1]) for c in commands if c.startswith(f"SOUR{channel}:VOLT ")]
        assert levels == sorted(levels, reverse=True) and levels[-1] < 0.01
        assert f"OUTP{channel} 0" in commands


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_uploads_and_plays_a_burst(open_desk):
    agilent = pytest.importorskip("pymeasure.instruments.agilent")
    desk = open_desk()
    client = agilent.Agilent33500(
        desk.bench.devices["a"].resource,
        visa_library="@py",
        read_termination="\n",
        write_termination="\n",
        timeout=30_000,
    )
    with contextlib.closing(client.adapter):
        assert client.id.split(",")[1] == "33522B"
        channel = client.ch_2
        channel.data_volatile_clear()
        channel.data_arb("bump", np.round(BUMP_V / 2 * 32767).astype(int))
        settings = {
            "output_load": "INF",
            "arb_file": "bump",
            "shape": "ARB",
            "arb_srate": 200,
            "arb_filter": "STEP",
            "amplitude": 4,
            "burst_mode": "TRIG",
            "burst_ncycles": 1,
            "burst_state": True,
        }
        for name, value in settings.items():
            setattr(channel, name, value)
        client.write("TRIG2:SOUR BUS")
        channel.output = True
        client.trigger()
        assert (channel.shape, channel.arb_srate, channel.amplitude) == ("ARB", 200, 4)
        assert client.check_errors() == []
    assert desk.burst_v(channel=2) == pytest.approx(BUMP_V, abs=1e-4)
