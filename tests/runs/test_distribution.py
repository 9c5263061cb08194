import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from rig.api import open_capture, read_run, run_plan
from rig.plan.scenario import Scenario
from rig.plugin.distribution.lanes import Lane, deal
from rig.run.job import plan_job

IMPOSSIBLE = {"id": "impossible", "limits": {"heart_rate.mae_bpm": {"max": 1e-6}}}


@pytest.fixture
def gateway(tmp_path):
    """An execnet socket server on loopback, with a folder of its own."""
    (tmp_path / "remote").mkdir()
    command = [sys.executable, "-u", "-m", "execnet.script.socketserver", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=tmp_path / "remote", stdout=subprocess.PIPE) as server:
        port = re.search(rb"(\d+)\)", server.stdout.readline())[1]
        yield f"socket=127.0.0.1:{int(port)}"
        server.kill()


def test_jobs_go_only_where_they_can_run_and_balance():
    def job(duration_s, *benches):
        planned = plan_job(Scenario(id="a", duration_s=duration_s), 0, "", 0)
        return planned.model_copy(update={"benches": benches})

    lanes = [Lane(0, None), Lane(1, None), Lane(None, None)]
    deal([job(60, 0, 1), job(60, 0, 1), job(50, 0), job(50, 0)], lanes)
    assert [lane.pending for lane in lanes] == [[2, 3], [0, 1], []]


def test_a_local_and_a_remote_bench_give_one_benchs_results(
    start_rig, short_plan, twin_bench, gateway, tmp_path
):
    plan = short_plan(
        {"id": "shaken", "vibration": {"road_class": "A", "speed_kmh": 30}}, IMPOSSIBLE
    )
    alone = run_plan(plan, results=tmp_path / "alone")[0]
    far = twin_bench({"name": "far", "table": None, "gateway": gateway})
    rig = start_rig("run", plan, "--bench", far, "--bench", twin_bench({"name": "near"}))
    assert rig.finish() == 1, rig.output
    merged = read_run(rig.run_dir)
    assert [s.verdict for s in merged.scenarios] == [s.verdict for s in alone.scenarios]
    assert [scenario.bench for scenario in merged.scenarios] == ["near", "far"]
    assert merged.finished
    assert open_capture(rig.run_dir / merged.scenarios[1].capture).manifest.complete
    assert (rig.run_dir / merged.scenarios[1].series).is_file()
    assert not [path for path in (tmp_path / "remote").rglob("*") if path.is_file()]

    source = rig.run_dir.rename(tmp_path / "source")
    again = start_rig("reanalyze", source, "--workers", "1", "--gateway", gateway)
    assert again.finish() == 1, again.output
    derived = read_run(again.run_dir)
    assert [s.measurements for s in derived.scenarios] == [s.measurements for s in merged.scenarios]


def test_an_unreachable_gateway_is_bad_input(start_rig, short_plan, twin_bench):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        bench = twin_bench({"gateway": f"socket=127.0.0.1:{closed.getsockname()[1]}"})
        rig = start_rig("run", short_plan("a"), "--bench", bench)
        assert rig.finish() == 2
    assert "error: a worker cannot be reached (socket=127.0.0.1:" in rig.output


def writer_of(path, parent):
    """The child of `parent` that has this file open."""
    for pid in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
        if any(fd.resolve() == path for fd in Path(f"/proc/{pid}/fd").iterdir()):
            return int(pid)
    raise AssertionError(f"no worker is writing {path}")


@pytest.mark.skipif(sys.platform != "linux", reason="finds the worker through /proc")
def test_a_killed_workers_scenario_is_invalid_everywhere(start_rig, short_plan, twin_bench):
    only_here = {"mounts": {"radar": {}}}
    plan = short_plan({"id": "doomed", "duration_s": 600} | only_here, {"id": "next"} | only_here)
    devices = {"other": {"driver": "awr1642"}, "reference": {"driver": "bitalino"}}
    unfit = twin_bench({"name": "unfit", "devices": devices, "table": None, "marker": None})
    rig = start_rig("run", plan, "--bench", twin_bench(), "--bench", unfit)
    capture = rig.wait_for_recording("doomed")
    os.kill(writer_of(capture / "radar.bin", rig.process.pid), signal.SIGKILL)
    assert rig.finish() == 3, rig.output

    record = read_run(rig.run_dir)
    assert [scenario.verdict for scenario in record.scenarios] == ["invalid", "pass"]
    assert (record.verdict, record.finished) == ("invalid", False)
    assert "crashed" in record.scenarios[0].reasons[0]
    error = ElementTree.parse(rig.run_dir / "junit.xml").find(".//testcase[@name='doomed']/error")
    assert "invalid" in ElementTree.tostring(error, encoding="unicode").lower()
    page = (rig.run_dir / "report.html").read_text()
    assert re.search(r"<title[^>]*>invalid", page, re.IGNORECASE)
    assert "crashed" in page


def test_a_signal_to_the_controller_stops_every_worker(start_rig, short_plan):
    plan = short_plan(*({"id": name, "duration_s": 600} for name in "abc"))
    rig = start_rig("run", plan, "--workers", "2")
    captures = [rig.wait_for_recording(name) for name in "ab"]
    rig.process.terminate()
    assert rig.finish() == 3
    record = read_run(rig.run_dir)
    assert {scenario.verdict for scenario in record.scenarios} == {"not_run"}
    assert not record.finished
    assert all("SIGTERM" in open_capture(folder).manifest.stopped for folder in captures)
