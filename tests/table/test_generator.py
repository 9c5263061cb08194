"""The Keysight driver against its emulator, and the emulator against an independent client."""

import contextlib
import math

import numpy as np
import pytest

from benchmarks.table_rides import table_bench
from instruments.base.controls import Level, LevelStep, OutputSetup
from instruments.base.errors import DeviceError
from instruments.keysight.generator import Keysight33500B, encode_points
from instruments.transports.scpi import ScpiLink, definite_block
from rig.bench.model import Bench
from rig.bench.twin_link import TwinControl, bench_clock
from rig.twin.devices.keysight_generator import instrument
from rig.twin.process import running

BUMP_V = 2 * np.sin(np.linspace(0, np.pi, 2001)) ** 2  # 10 s at 200 Hz
SETUP = OutputSetup(200)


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
    desk.driver.load(1, BUMP_V, OutputSetup(200, load_ohm))
    desk.driver.trigger()
    assert desk.burst_v(load_ohm) == pytest.approx(BUMP_V, abs=1e-4)


@pytest.mark.parametrize("forgotten", ["LOAD", "BORD", "SRAT", "BURS:STAT 1", "TRIG1:SOUR"])
def test_a_setting_that_did_not_take_keeps_the_output_off(open_desk, forgotten):
    desk = open_desk()
    desk.link.change = lambda command: "*CLS" if forgotten in command else command
    with pytest.raises(DeviceError, match=r"reads back as|reported"):
        desk.driver.load(1, BUMP_V, SETUP)
    assert desk.link.query("OUTP1?") == "0"


def test_a_waveform_plays_once_and_only_when_triggered(open_desk):
    desk = open_desk()
    desk.driver.load(1, BUMP_V, SETUP)
    ahead_s = desk.clock.now_s() + np.arange(0, 60, 0.1)
    assert not desk.emulator.volts(1, ahead_s).any()
    desk.driver.trigger()
    desk.burst_v()
    assert not desk.emulator.volts(1, desk.emulator.channels[1].started_s + np.r_[10.1:60]).any()


def test_commands_that_start_cut_or_block_the_output_are_never_sent(open_desk):
    desk = open_desk()
    desk.driver.load(1, BUMP_V, SETUP)
    desk.driver.trigger()
    with pytest.raises(DeviceError, match="is on"):
        desk.driver.load(1, BUMP_V, SETUP)
    desk.driver.close()
    sent = " ".join(desk.link.sent)
    assert not any(word in sent for word in ("APPL", "*RST", "*OPC", "*WAI", "OUTP1 0"))


def test_a_waveform_below_the_least_amplitude_is_not_enlarged(open_desk):
    desk = open_desk()
    tone_v = 2e-4 * np.sin(2 * np.pi * 20 * np.arange(2001) / 200) * BUMP_V / 2
    desk.driver.load(1, tone_v, SETUP)
    desk.driver.trigger()
    assert np.diff(desk.burst_v(), 2) == pytest.approx(np.diff(tone_v, 2), abs=1e-6)


@pytest.mark.parametrize(
    "left_on", ["SOUR2:TRAC ON", "SOUR1:VOLT:COUP 1", "SOUR1:COMB:FEED CH2", "OUTP1:MODE GAT"]
)
@pytest.mark.parametrize("undone", [True, False])
def test_a_setting_that_an_earlier_user_left_on_is_undone(open_desk, left_on, undone):
    desk = open_desk()
    desk.link.write(left_on if undone else "*CLS")
    desk.driver.load(1, BUMP_V, SETUP)
    desk.driver.load(2, BUMP_V / 2, SETUP)
    if not undone:  # the emulator must show the harm
        desk.link.write(f"{left_on};:SOUR2:VOLT 1")
    desk.driver.trigger()
    assert (desk.burst_v() == pytest.approx(BUMP_V, abs=1e-4)) == undone


def test_the_generators_own_limit_is_left_on_and_clips_a_larger_amplitude(open_desk):
    desk = open_desk()
    desk.driver.load(1, BUMP_V, OutputSetup(200, limit_v=3))
    desk.link.write("SOUR1:VOLT 8")
    assert desk.link.query("SYST:ERR?").startswith("-221")
    assert desk.driver.read_level(1, 30).amplitude_vpp == pytest.approx(3, rel=0.005)
    with pytest.raises(DeviceError, match="cannot give 2 V"):
        desk.driver.load(2, BUMP_V, OutputSetup(200, limit_v=1))


def test_the_amplitude_spans_the_points_as_in_the_guides_sinc_example(open_desk):
    desk = open_desk()
    desk.link.write("DATA:ARB SINC,0,1,-0.2174,0,0,0,0,0;:FUNC:ARB SINC;:FUNC ARB;:VOLT 10")
    assert desk.link.query_float("VOLT?") == pytest.approx(6.087, abs=1e-3)


def test_changes_of_level_take_20_ms_each_and_a_query_waits_behind_them(open_desk):
    desk = open_desk()
    desk.driver.load(1, BUMP_V - BUMP_V[::-1] * np.linspace(0, 2, 2001), SETUP)
    start_s = desk.clock.now_s()
    steps = [LevelStep(1, Level(1.0))] * 9 + [LevelStep(1, Level(0.6, -0.2), "high")]
    desk.driver.step_levels(steps)
    level = desk.driver.read_level(1, 30)
    assert (level.high_v, level.low_v) == pytest.approx((0.1, -0.5))
    assert desk.clock.now_s() - start_s > 0.199


def test_the_bench_chooses_the_visa_back_end(open_desk):
    entry = open_desk().bench.devices["a"]
    with pytest.raises(DeviceError, match="pyvisa_absent"):
        entry.model_copy(update={"visa_library": "@absent"}).open(None)


@pytest.mark.parametrize(
    ("volts", "why"),
    [(6 * BUMP_V, "cannot give 12 V"), (BUMP_V * math.nan, "cannot give"), (BUMP_V + 1, "at 0 V")],
)
def test_a_waveform_that_it_cannot_give_is_refused_not_clipped(open_desk, volts, why):
    desk = open_desk()
    with pytest.raises(DeviceError, match=why):
        desk.driver.load(1, volts, SETUP)
    assert not desk.link.sent


def test_the_emulator_springs_the_traps(open_desk):
    desk = open_desk()
    desk.link.write("OUTP1:LOAD 50;:VOLT 30")
    assert desk.link.query("SYST:ERR?").startswith("-222")
    assert desk.link.query_float("VOLT?") == 10  # clamped, and it goes on
    desk.link.write("OUTP1:LOAD INF")
    assert desk.link.query_float("VOLT?") == 20
    desk.driver.load(1, BUMP_V[::20], SETUP)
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
            "amplitude": 2,  # the maximum minus the minimum of the points
            "burst_mode": "TRIG",
            "burst_ncycles": 1,
            "burst_state": True,
        }
        for name, value in settings.items():
            setattr(channel, name, value)
        client.write("TRIG2:SOUR BUS")
        channel.output = True
        client.trigger()
        assert (channel.shape, channel.arb_srate, channel.amplitude) == ("ARB", 200, 2)
        assert client.check_errors() == []
    assert desk.burst_v(channel=2) == pytest.approx(BUMP_V, abs=1e-4)
