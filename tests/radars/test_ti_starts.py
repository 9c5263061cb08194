"""Starting a TI board: hangs, lines to skip, resuming, and a route that carries nothing."""

import pytest

from instruments.base.errors import DeviceError
from radar_fw.chirp.multiplex import TimedSlot
from rig.api import run_plan
from rig.bench import ti_config
from rig.shipped import CONFIGS

IN_CABIN = {"driver": "awr6843aop", "output": "in_cabin"}


def with_line(folder, name, line):
    text = (CONFIGS / f"{name}.cfg").read_text().replace("sensorStart", f"{line}\nsensorStart")
    (path := folder / "edited.cfg").write_text(text)
    return path


@pytest.mark.parametrize(
    ("entry", "name", "line"),
    [
        (IN_CABIN, "awr6843aop-in-cabin", "interiorBounds -0.9 0.9 -1.1 1.1"),
        ({"driver": "awr6843aop"}, "awr6843aop-vitals", "bpmCfg -1 0 0 1"),
        (
            {"driver": "awr1642", "output": "vital_signs_lab"},
            "awr1642-vital-signs-lab",
            "calibDcRangeSig -1 0 0 0 0",
        ),
    ],
)
def test_a_line_that_changes_nothing_does_not_stop_a_start(stand, tmp_path, entry, name, line):
    assert stand(entry | {"config": with_line(tmp_path, name, line)}).record(1)[0].samples


def test_a_hang_at_the_start_is_given_its_likely_cause(stand, tmp_path, monkeypatch):
    monkeypatch.setattr(ti_config, "violations", lambda *arguments: [])
    config = with_line(tmp_path, "awr1642-vitals", "frameCfg 0 0 2 0 10 1 0")
    with (
        stand({"driver": "awr1642"}).open(config=config, timeout_s=2) as radar,
        pytest.raises(DeviceError, match=r"hung at `sensorStart`.*number of loops"),
    ):
        radar.start()


def test_a_firmware_that_takes_one_configuration_a_boot_is_resumed_or_reset(stand):
    bench = stand(IN_CABIN)
    with bench.open(relay_port=None) as radar:
        assert all(bench.record(1, radar)[0].samples for _ in range(2))
    with (
        bench.open(relay_port=None, timeout_s=2) as radar,
        pytest.raises(DeviceError, match=r"one configuration a boot.*`relay_port`"),
    ):
        radar.start()
    with bench.open(timeout_s=3) as radar:
        assert bench.record(1, radar)[0].samples
    assert bench.record(1)[0].recording.warnings == ()


@pytest.mark.parametrize(
    ("fault", "verdict", "reason"),
    [
        ({"kind": "firewall"}, "invalid", "let the firewall pass UDP"),
        ({"kind": "stalled", "at_s": 1}, "fail", "its links are sound"),
    ],
)
def test_a_firewall_is_not_blamed_on_the_radar(
    twin_bench, write_yaml, tmp_path, fault, verdict, reason
):
    scenario = {"id": "a", "duration_s": 20, "limits": {"heart_rate.mae_bpm": {"max": 3}}}
    plan = write_yaml("plan.yaml", {"name": "one", "scenarios": [scenario]})
    bench = twin_bench(faults=[{"device": "radar", **fault}])
    (result,) = run_plan(plan, benches=[bench], results=tmp_path)[0].scenarios
    assert result.verdict == verdict and reason in " ".join(result.reasons)


def test_a_start_that_missed_its_slot_is_made_again():
    class BusyHost:
        time_s, delays_s, starts_s = 0.003, iter([0.02, 0.007, 0.001]), ()

        def now_s(self):
            return self.time_s

        def sleep(self, duration_s):
            self.time_s += duration_s

        def start(self):
            slot.wait()
            self.time_s += next(self.delays_s)
            self.starts_s += (self.time_s % 0.05,)

    host = BusyHost()
    slot = TimedSlot(host, period_s=0.05, slot_s=0.025, jitter_s=0.005)
    slot.keep(host.start, stop=lambda: None)
    assert host.starts_s == pytest.approx((0.045, 0.032, 0.026), abs=6e-4)
