"""An emulator that raises in the twin's own process."""

import contextlib

import pytest

from instruments.base.errors import DeviceError
from rig.bench.model import Bench
from rig.bench.twin_clock import twin_crash
from rig.bench.twin_link import TwinControl, bench_clock, launch_twin
from rig.plan.cabin import Cabin

PACKAGE = """
from typing import Literal
from rig.bench.devices.xsens import XsensMtiEntry
from rig.twin.devices.xsens import XsensEmulator

class Entry(XsensMtiEntry):
    driver: Literal["acme_imu"]

class Emulator(XsensEmulator):
    def {method}(self, *arguments):
        raise {error}("a bug")
"""
ENTRY_POINTS = """
[vitalrig.drivers]
acme_imu = acme_buggy:Entry
[vitalrig.emulators]
acme_imu = acme_buggy:Emulator
"""
CAUSE = r"the emulator of `shaky` raised \w+\('a bug'\) at .*acme_buggy.py:11"


@pytest.fixture
def buggy_bench(tmp_path, monkeypatch):
    def make(method, error="IndexError"):
        (tmp_path / "acme_buggy.py").write_text(PACKAGE.format(method=method, error=error))
        (info := tmp_path / "acme_buggy-1.0.dist-info").mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-buggy\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(ENTRY_POINTS)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        devices = {"sound": {"driver": "xsens_mti"}, "shaky": {"driver": "acme_imu"}}
        return Bench.model_validate({"name": "b", "devices": devices, "emulate": {}})

    return make


def assert_traceback_logged(caplog, method):
    logged = "".join(r.getMessage() for r in caplog.records if r.name.startswith("rig."))
    assert "`shaky`" in logged and "Traceback" in logged
    assert f'acme_buggy.py", line 11, in {method}' in logged


@pytest.mark.parametrize(
    ("method", "error"),
    [("__init__", "IndexError"), ("advance", "IndexError"), ("scene_changed", "ValueError")],
)
def test_the_error_and_the_log_name_the_device_file_and_line(buggy_bench, caplog, method, error):
    with pytest.raises(DeviceError, match=CAUSE), launch_twin(buggy_bench(method, error)) as bench:
        bench_clock(bench).sleep(1)
        TwinControl(bench.twin).set_scene(Cabin(duration_s=10), 0, 0.0, "s")
    assert_traceback_logged(caplog, method)


def test_the_cause_is_known_as_soon_as_a_driver_loses_its_port(buggy_bench, caplog):
    with launch_twin(buggy_bench("_receive")) as bench:
        assert twin_crash(bench.twin) is None
        imu = bench.devices["shaky"]
        with pytest.raises(DeviceError), contextlib.closing(imu.open(bench_clock(bench))) as opened:
            opened.identify()
        assert "`shaky` raised IndexError" in twin_crash(bench.twin)
        assert_traceback_logged(caplog, "_receive")
