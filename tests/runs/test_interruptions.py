import signal

import pytest

from dsp.signals import Waveform
from rig.api import InputError, open_capture, read_run, run_plan
from rig.capture.manifest import read_manifest
from rig.plugin.launch import launch
from rig.run.spec import RunOptions, read_run_spec
from rig.station.progress import Progress

ENDLESS = {"id": "endless", "duration_s": 600}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
def test_a_signal_keeps_the_capture_and_passes_nothing(start_rig, short_plan, number):
    rig = start_rig("run", short_plan(ENDLESS, "later"))
    capture = rig.wait_for_recording("endless")
    rig.process.send_signal(number)
    assert rig.finish() == 3
    record = read_run(rig.run_dir)
    assert (record.verdict, record.finished) == ("not_run", False)
    assert [scenario.verdict for scenario in record.scenarios] == ["not_run", "not_run"]
    assert number.name in record.scenarios[0].reasons[0]
    assert read_manifest(capture).sha256
    assert len(open_capture(capture).recording.first("ecg", Waveform))
    assert (rig.run_dir / "report.html").is_file()


class SignalAt(Progress):
    def __init__(self, stage):
        self._stage = stage

    def start(self, record, scenarios):
        self.stage("start")

    def stage(self, doing):
        if doing.startswith(self._stage):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("stage", ["start", "opening", "preparing"])
def test_a_signal_before_the_trigger_starts_nothing(short_plan, tmp_path, stage):
    spec = read_run_spec([short_plan("first", "second")], RunOptions(results=tmp_path))
    record, run_dir = launch(spec, progress=SignalAt(stage))
    assert [scenario.verdict for scenario in record.scenarios] == ["not_run", "not_run"]
    assert not record.finished
    assert not any(read_manifest(folder).timing for folder in run_dir.glob("captures/*"))


def test_stopping_before_the_verdict_gives_a_bad_radar_no_second_chance(
    short_plan, twin_bench, tmp_path
):
    plan = short_plan("only")
    bad = twin_bench(faults=[{"kind": "reads_high", "device": "radar"}])
    spec = read_run_spec([plan], RunOptions((str(bad),), tmp_path))
    assert launch(spec, progress=SignalAt("analysing"))[0].verdict == "not_run"
    (resumed,) = run_plan(plan, results=tmp_path, resume=True)[0].scenarios
    assert (resumed.verdict, resumed.attempts) == ("fail", ())


def test_a_killed_run_opens_and_resumes_without_repeating(start_rig, short_plan, twin_bench):
    plan = short_plan("first", {"id": "second", "duration_s": 40}, "third")
    rig = start_rig("run", plan, "--bench", twin_bench(speed=8))
    capture = rig.wait_for_recording("second")
    with pytest.raises(InputError, match=f"held by its run .process {rig.process.pid} "):
        run_plan(plan, results=rig.results, resume=True)
    stamps = capture / "reference.stamps"
    seen = stamps.stat().st_size
    rig.wait_until(lambda: stamps.stat().st_size > 3 * seen)
    rig.process.kill()
    rig.finish()

    killed = read_run(rig.run_dir)
    assert [scenario.verdict for scenario in killed.scenarios] == ["pass", "not_run", "not_run"]
    assert killed.verdict == "not_run"
    recording = open_capture(capture).recording
    ends_s = [recording.of_kind(kind)[0].data.span.end_s for kind in ("radar", "ecg")]
    assert abs(ends_s[0] - ends_s[1]) < 1

    original = plan.read_text()
    plan.write_text(original.replace('"max": 5', '"max": 50'))
    with pytest.raises(InputError, match="the plan has changed"):
        run_plan(plan, results=rig.results, resume=True)
    plan.write_text(original)
    record, run_dir = run_plan(plan, results=rig.results, resume=True)
    assert (record.verdict, record.finished, run_dir) == ("pass", True, rig.run_dir)
    assert record.scenarios[0] == killed.scenarios[0]
    assert [attempt.capture for attempt in record.scenarios[1].attempts] == ["captures/second"]
    captures = sorted(path.name for path in (run_dir / "captures").iterdir())
    assert captures == ["first", "second", "second.2", "third"]
