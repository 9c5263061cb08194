"""A third party's generator driver, written against `rig.api` alone, runs a scenario."""

import json
import os
import sys

import pytest

from benchmarks.table_rides import table_bench
from instruments.base.errors import DeviceError
from rig.api import Generator, run_plan
from rig.table.outputs import open_device

# It has a socket and a dialect of its own. The twin's generator stands in for the instrument.
PACKAGE = """
import socket
from typing import Literal
from instruments.base.protocols import Identity
from rig.api import GeneratorEntry, Level

class Acme:
    def __init__(self, resource):
        _, host, port, _ = resource.split("::")
        self.link = socket.create_connection((host, int(port)), 60)
        self.replies = self.link.makefile()

    def send(self, *commands):
        self.link.sendall(";:".join(commands).encode() + b"\\n")

    def identify(self):
        self.send("*IDN?")
        return Identity("Acme", emulated="TWIN" in self.replies.readline())

    def load(self, channel, volts, setup):
        points = ",".join(f"{point:.6f}" for point in volts / (abs(volts).max() or 1))
        source = [
            "DATA:VOL:CLE", f"DATA:ARB W,{points}", "FUNC:ARB W", "FUNC ARB", "BURS:STAT 1",
            f"FUNC:ARB:SRAT {setup.rate_hz}", f"VOLT {volts.max() - volts.min()}",
        ]
        self.send(f"OUTP{channel}:LOAD INF", f"TRIG{channel}:SOUR BUS")
        self.send(*(f"SOUR{channel}:{command}" for command in source), f"OUTP{channel} 1")
        self.read_level(channel, 60)

    def trigger(self):
        self.send("*TRG")

    def step_levels(self, steps, then_off=()):
        levels = [f"SOUR{step.channel}:VOLT {step.level.amplitude_vpp}" for step in steps]
        self.send(*levels, *(f"OUTP{channel} 0" for channel in then_off))

    def read_level(self, channel, timeout_s):
        self.send(f"OUTP{channel}?", f"SOUR{channel}:VOLT?")
        on, amplitude_vpp = map(float, self.replies.readline().split(";"))
        return Level(amplitude_vpp) if on else None

    def close(self):
        self.replies.close()
        self.link.close()

class Entry(GeneratorEntry):
    driver: Literal["acme_awg"]
    resource: str | None = None

    def address_keys(self):
        return ("resource",)

    def open(self, clock):
        return Acme(self.resource)
"""
ENTRY_POINTS = """
[vitalrig.drivers]
acme_awg = acme_awg:Entry
[vitalrig.emulators]
acme_awg = rig.twin.devices.keysight_generator:Generator
"""


def test_a_generator_plug_in_runs_a_scenario(tmp_path, monkeypatch):
    (tmp_path / "acme_awg.py").write_text(PACKAGE)
    (info := tmp_path / "acme_awg-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-awg\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    bench = table_bench({"x": None, "y": None, "trigger_cable": False})
    bench["devices"] |= {"b": {"driver": "acme_awg"}, "radar": {"driver": "xethru_x4"}}
    scenario = {
        "id": "shake",
        "duration_s": 8,
        "vibration": {"sine": {"frequency_hz": 5, "amplitude_m_s2": 1}},
        "limits": {"vibration.error_pct": {"max": 10}},
    }
    (tmp_path / "bench.yaml").write_text(json.dumps(bench))
    (tmp_path / "plan.yaml").write_text(json.dumps({"name": "acme", "scenarios": [scenario]}))
    try:
        record, _ = run_plan(
            tmp_path / "plan.yaml", benches=[tmp_path / "bench.yaml"], results=tmp_path
        )
    finally:
        sys.modules.pop("acme_awg", None)
    assert record.verdict == "pass", record.scenarios[0].reasons


def test_a_driver_that_lacks_a_method_is_told_which():
    with pytest.raises(DeviceError, match=r"not a rig\.api\.Generator; add .*step_levels"):
        open_device({"a": object()}, "a", Generator)
