"""The twin as a process, and how its time passes."""

import contextlib
import signal
import subprocess
import sys
import threading
import time

import pytest

from instruments.base.errors import DeviceError, InputError
from rig.bench.model import Bench, load_bench
from rig.bench.twin_link import TwinControl, bench_clock, launch_twin
from rig.twin.process import running, write_bench


def imu_bench(**emulate):
    devices = {"imu": {"driver": "xsens_mti"}}
    return Bench.model_validate({"name": "b", "devices": devices, "emulate": emulate})


def test_rig_twin_writes_a_bench_that_reaches_it(rig_command, tmp_path):
    with subprocess.Popen(
        [*rig_command, "twin"], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert any("twin-bench.yaml" in line for line in process.stdout)
            bench = load_bench(tmp_path / "twin-bench.yaml")
            assert bench.emulated and bench.twin.emulation.speed == 1
            with contextlib.closing(bench.devices["imu"].open(bench_clock(bench))) as imu:
                assert imu.identify().emulated
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0 and not bench.twin.clock_file.exists()
    with pytest.raises(DeviceError, match="start `rig twin` again"):
        TwinControl(bench.twin).truth()


def test_it_never_overwrites_a_users_bench(tmp_path):
    (path := tmp_path / "lab.yaml").write_text("name: lab\n")
    with pytest.raises(InputError, match="was not written by a twin"):
        write_bench(imu_bench(), path)
    assert path.read_text() == "name: lab\n"


def test_a_bench_of_hardware_is_not_emulated():
    bench = imu_bench().model_copy(update={"emulate": None})
    with pytest.raises(InputError, match="no `emulate` section"), running(bench):
        pass


def test_a_twin_that_cannot_start_says_why(tmp_path):
    with (
        pytest.raises(InputError, match="cannot be written"),
        launch_twin(imu_bench(log_file=tmp_path / "absent" / "log")),
    ):
        pass


@pytest.mark.timeout(120)
def test_it_ends_when_its_parent_has():
    script = "from rig.twin import process; process._ORPHAN_S = 0; process.serve_parent()"
    bench = imu_bench().model_dump_json(by_alias=True) + "\n"
    ended = subprocess.run([sys.executable, "-c", script], input=bench, text=True, stdout=-1)
    assert ended.returncode == 0 and "control_port" in ended.stdout


def test_time_waits_for_a_slow_host(monkeypatch):
    monkeypatch.setattr("rig.twin.wires.wire._HOST_TIMEOUT_S", 600)
    with running(imu_bench(speed=1000)) as bench:
        clock = bench_clock(bench)
        with contextlib.closing(bench.devices["imu"].open(clock)) as imu:
            imu.start()
            while imu.read() is None:
                pass
            start_s = clock.now_s()
            (sleeper := threading.Thread(target=clock.sleep, args=(20,))).start()
            time.sleep(0.3)  # five minutes, to a twin that did not wait
            assert clock.now_s() - start_s < 1
            chunks = []
            while sleeper.is_alive():
                chunks += filter(None, [imu.read()])
    assert sum(chunk.samples for chunk in chunks) > 3900
    assert sum(chunk.lost for chunk in chunks) == 0


def test_what_a_stopped_device_left_unread_holds_nobody_up(monkeypatch):
    monkeypatch.setattr("rig.twin.wires.wire._HOST_TIMEOUT_S", 600)
    with running(imu_bench(speed=1000, min_latency_ms=500, max_latency_ms=500)) as bench:
        clock = bench_clock(bench)
        with contextlib.closing(bench.devices["imu"].open(clock)) as imu:
            imu.start()
            clock.sleep(0.1)
        (sleeper := threading.Thread(target=clock.sleep, args=(5,), daemon=True)).start()
        sleeper.join(60)
        assert not sleeper.is_alive()


def test_clocks_are_drawn_from_the_seed_within_their_bound():
    drifts_ppm = []
    with running(imu_bench(drift_ppm=200)) as bench:
        control = TwinControl(bench.twin)
        for seed in (*range(8), 0):
            control.begin(seed, "s")
            with contextlib.closing(bench.devices["imu"].open(bench_clock(bench))) as imu:
                imu.start()
            drifts_ppm.append(control.truth()[-1]["drift_ppm"])
    assert len(set(drifts_ppm)) == 8 and drifts_ppm[0] == drifts_ppm[-1]
    assert -200 <= min(drifts_ppm) < -50 and 50 < max(drifts_ppm) <= 200
