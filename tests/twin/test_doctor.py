import json
import shutil
import types
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from dsp.signals import Recording, Stream, Waveform
from instruments.base.protocols import Decoded
from instruments.transports.udp import UdpLink
from rig.bench.model import load_bench
from rig.cli.main import build_app
from rig.doctor.host import check_disk, check_socket_buffer
from rig.doctor.signals import check_stream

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
