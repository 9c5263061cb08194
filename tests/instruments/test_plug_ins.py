"""Drivers from other packages, and the optional libraries."""

import inspect
import sys
import types

import pytest
from pydantic import ValidationError

from instruments.base.clock import MonotonicClock
from instruments.base.errors import DeviceError, InputError
from instruments.lsl import inlet
from rig.bench.drivers import entry_class
from rig.bench.model import Bench
from rig.twin.stand_ins import bleak as bleak_stand_in
from rig.twin.stand_ins import pylsl as pylsl_stand_in

PACKAGE = """
from typing import ClassVar, Literal
from rig.bench.devices.bitalino import BitalinoEntry
from rig.twin.devices.bitalino import BitalinoEmulator as Emulator

class Entry(BitalinoEntry):
    driver: Literal["acme_ecg"]
    colour: str = "red"
"""
ENTRY_POINTS = """
[vitalrig.drivers]
acme_ecg = acme_rig:Entry
acme_alone = acme_rig:Emulator
acme_broken = acme_missing:Entry
[vitalrig.emulators]
acme_ecg = acme_rig:Emulator
"""


@pytest.fixture
def acme(tmp_path, monkeypatch):
    (tmp_path / "acme_rig.py").write_text(PACKAGE)
    (info := tmp_path / "acme_rig-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-rig\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("acme_rig", None)


def test_a_third_party_driver_records_from_its_emulator(acme, on_twin):
    twin = on_twin({"device": {"driver": "acme_ecg", "colour": "blue"}})
    assert twin.bench.devices["device"].colour == "blue"
    assert twin.record(2).decoded.samples > 1500


@pytest.mark.parametrize(
    ("driver", "message"),
    [
        ("acme_broken", "failed to load"),
        ("acme_alone", "not a DeviceEntry"),
        ("acme_egc", "did you mean `acme_ecg`"),
    ],
)
def test_a_bad_plug_in_is_named(acme, driver, message):
    with pytest.raises(InputError, match=message):
        entry_class(driver)


def lsl_entry(**changes):
    entry = {"driver": "lsl", "host": "localhost", "stream": "NeXus", "ecg_channel": 1} | changes
    return Bench.model_validate({"name": "b", "devices": {"d": entry}}).devices["d"]


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "bleak", None)
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(DeviceError, match=r"vitalrig\[polar\]"):
        entry_class("polar_h10")(driver="polar_h10", address="none").open(MonotonicClock())
    with pytest.raises(DeviceError, match=r"vitalrig\[lsl\]"):
        lsl_entry().open(MonotonicClock())


def test_lsl_looks_only_at_the_named_host(monkeypatch):
    told = []
    fake = types.SimpleNamespace(set_config_content=told.append, resolve_byprop=lambda *a, **k: [])
    monkeypatch.setitem(sys.modules, "pylsl", fake)
    monkeypatch.setattr(inlet, "_configured_hosts", [])
    with pytest.raises(DeviceError, match="start the program that publishes it"):
        lsl_entry().open(MonotonicClock()).identify()
    assert "ResolveScope = machine" in told[0] and "KnownPeers = {localhost}" in told[0]
    with pytest.raises(DeviceError, match="one host"):
        lsl_entry(host="127.0.0.2").open(MonotonicClock())


@pytest.mark.parametrize("changes", [{"host": "a}\n[lab]"}, {"stream": "x' or name='y"}])
def test_lsl_names_stay_names(changes):
    with pytest.raises(ValidationError):
        lsl_entry(**changes)


@pytest.mark.parametrize(
    ("library", "name", "ours"),
    [
        ("bleak", "BleakClient", bleak_stand_in.BleakClient),
        ("pylsl", "StreamInlet", pylsl_stand_in.StreamInlet),
        ("pylsl", None, pylsl_stand_in.Pylsl),
    ],
)
def test_stand_ins_take_only_what_the_real_library_does(library, name, ours):
    module = pytest.importorskip(library)
    real = getattr(module, name) if name else module
    for method, function in inspect.getmembers(ours, inspect.isfunction):
        if not method.startswith("_") or (name and method == "__init__"):
            theirs = getattr(real, method)
            taken = inspect.signature(function).parameters.keys() - {"self"}
            assert taken <= inspect.signature(theirs).parameters.keys()
            assert inspect.iscoroutinefunction(function) == inspect.iscoroutinefunction(theirs)
