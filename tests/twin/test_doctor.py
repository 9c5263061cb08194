import json
import shutil
import types
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from dsp.signals import Readings, Recording, Stream, Waveform
from instruments.base.protocols import Decoded
from instruments.transports.udp import UdpLink
from rig.bench.model import Bench, load_bench
from rig.bench.twin_link import bench_clock
from rig.cli.main import build_app
from rig.doctor.bench_check import BenchCheck
from rig.doctor.host import check_disk, check_socket_buffer
from rig.doctor.signals import check_stream
from rig.twin.devices.radars.ti import card
from rig.twin.process import running

TIMES_S = np.arange(1000) / 100


def doctor(bench, folder):
    arguments = ["doctor", "--bench", str(bench), "--results", str(folder), "--json"]
    result = CliRunner().invoke(build_app(), arguments)
    return result.exit_code, json.loads(result.stdout)["findings"]


def problems(findings):
    return {(each["device"], each["check"]) for each in findings if each["status"] == "problem"}


def test_a_sound_bench_has_no_problem_and_its_table_stays_still(twin_bench, tmp_path):
    status, findings = doctor(twin_bench(log_file=tmp_path / "log"), tmp_path)
    assert (status, problems(findings)) == (0, set())
    checks = {"identity", "rate", "loss", "echo", "gravity", "ECG", "belt", "socket buffer", "disk"}
    assert checks <= {finding["check"] for finding in findings}
    outcomes = [
        f["outcome"] for f in findings if (f["device"], f["check"]) == ("radar", "assumption")
    ]
    assert outcomes[:4] == ["held", "held", "held", "untested"]
    (transcript,) = tmp_path.glob("doctor-*.txt")
    for part in ("sent sensorStart", "DCA1000 command START", "Xsens reply", "*IDN?", "held  "):
        assert part in transcript.read_text(encoding="utf-8")
    assert '"event": "table"' not in (tmp_path / "log").read_text()


def test_every_sick_device_is_found_in_one_visit(twin_bench, tmp_path):
    devices = load_bench().model_dump(mode="json", exclude_none=True)["devices"]
    devices["stop"] = {"driver": "serial_interlock"}
    faults = [
        {"kind": "frozen", "device": "radar"},
        {"kind": "lost_packets", "device": "imu"},
        {"kind": "loose_lead", "device": "reference"},
        {"kind": "unplugged", "device": "generator_a"},
        {"kind": "interlock_open", "device": "stop"},
    ]
    status, findings = doctor(twin_bench({"devices": devices}, faults=faults), tmp_path)
    assert status == 3
    assert problems(findings) - {("radar", "stream")} == {
        ("radar", "echo"),
        ("imu", "loss"),
        ("reference", "ECG"),
        ("generator_a", "link"),
        ("stop", "loop"),
    }
    assert all(each["cure"] for each in findings if each["status"] == "problem")


def test_the_other_devices_assumptions_hold_and_a_firewall_is_named(twin_bench, tmp_path):
    devices = load_bench().model_dump(mode="json", exclude_none=True)["devices"]
    devices |= {
        "imu": {"driver": "witmotion_wt901"},
        "uwb": {"driver": "xethru_x4"},
        "small": {"driver": "bgt60tr13c", "frame_period_ms": 100},
        "overhead": {"driver": "awr6843aop", "output": "in_cabin"},
        "seats": {"driver": "awrl6844", "output": "in_cabin"},
    }
    bench = twin_bench({"devices": devices}, faults=[{"kind": "firewall", "device": "radar"}])
    _, findings = doctor(bench, tmp_path)
    outcomes = {(each["device"], each["outcome"]) for each in findings if each["outcome"]}
    assert {d for d, outcome in outcomes if outcome == "held"} == {
        *("imu", "uwb", "small", "overhead", "seats")
    }
    assert "failed" not in {outcome for _, outcome in outcomes}
    assert any("firewall" in each["cure"] for each in findings if each["device"] == "radar")


def test_an_assumption_that_does_not_hold_is_said_to_fail(tmp_path, monkeypatch):
    """The card counts on from its last capture, and the board sends I first."""
    receive, order = card.Card._receive, card.word_order

    def never_reset(self, datagram, sender):
        counters = self._sequence, self._offset
        receive(self, datagram, sender)
        self._sequence, self._offset = counters

    monkeypatch.setattr(card.Card, "_receive", never_reset)
    monkeypatch.setattr(card, "word_order", lambda config: order(config)[..., ::-1])
    data = {"name": "b", "devices": {"radar": {"driver": "awr1642"}}, "emulate": {"speed": 100}}
    with running(Bench.model_validate(data)) as bench:
        findings = BenchCheck(bench, bench_clock(bench)).run(5, tmp_path)["radar"]
    failed = [finding.found.split()[:2] for finding in findings if finding.outcome == "failed"]
    assert failed == [["the", "DCA1000"], ["Q", "comes"]]


def decoded(kind, values):
    recording = Recording("test", (Stream(kind, kind, Waveform(values, 100)),))
    return Decoded(recording, TIMES_S, TIMES_S + 7, len(TIMES_S), 0)


@pytest.mark.parametrize(
    ("stream", "cure"),
    [
        (decoded("acceleration", np.tile([0, 0, -9.8], (1000, 1))), "`axes`"),
        (decoded("acceleration", np.tile([0, 0, 1.0], (1000, 1))), "calibrate"),
        (decoded("respiration", np.random.default_rng(0).normal(size=1000)), "tighten the belt"),
        (decoded("respiration", np.zeros(1000)), "tighten the belt"),
        (decoded("marker_level", np.ones(1000)), "plug the marker's cable in"),
        (replace(decoded("other", np.ones(1000)), host_s=2 * TIMES_S), "rate setting"),
        (replace(decoded("other", np.ones(0)), device_s=np.ones(0)), "cables"),
    ],
)
def test_a_bad_signal_gets_its_cure(stream, cure):
    (found,) = [each for each in check_stream(stream, load_bench()) if each.status == "problem"]
    assert cure in found.cure


def test_a_small_disk_and_a_small_buffer_get_their_cures(tmp_path, monkeypatch):
    bench = load_bench()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: types.SimpleNamespace(free=50e6))
    assert check_disk(bench, tmp_path / "not" / "yet").status == "problem"
    monkeypatch.setattr(UdpLink, "buffer_bytes", 20_000)
    radar = bench.devices["radar"].model_copy(update={"host_address": "127.0.0.1:1"})
    assert "net.core.rmem_max" in check_socket_buffer(radar)[0].cure


def test_a_slow_radar_s_rate_is_its_own():
    times_s = np.arange(25) / 5
    presence = Stream("presence", "reported_presence", Readings(times_s, np.ones(25)))
    decoded = Decoded(Recording("radar", (presence,)), times_s, times_s, 25, 0)
    assert next(check_stream(decoded, load_bench())).found.startswith("5 Hz")


def test_a_radar_that_cannot_be_opened_is_not_said_to_report_empty_seats(write_yaml, tmp_path):
    ports = {"port": str(tmp_path / "none"), "data_port": str(tmp_path / "neither")}
    radar = {"driver": "awrl6844", "output": "in_cabin", **ports}
    _, findings = doctor(write_yaml("b.yaml", {"name": "b", "devices": {"radar": radar}}), tmp_path)
    assert {each["cure"] for each in findings if each["outcome"]} == {"cure its problems first"}
