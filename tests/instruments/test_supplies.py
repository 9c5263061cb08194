import numpy as np
import pytest
from pydantic import ValidationError

from dsp.signals import Readings, Recording, Span, Stream
from instruments.base.errors import DeviceError
from instruments.supplies.models import DP832, E36312A
from instruments.supplies.supply import Output, Supply
from instruments.transports.scpi import ScpiLink
from rig.bench.model import Bench
from rig.measure.evidence import Evidence
from rig.measure.metrics.bench.power import METRIC_GROUP
from rig.plan.scenario import Scenario

both_models = pytest.mark.parametrize("driver", ["keysight_e36312a", "rigol_dp832"])


def devices(driver="keysight_e36312a", **changes):
    supply = {"driver": driver, "powers": "imu", "channel": 2, "volts": 5, "current_limit_a": 0.5}
    return {"device": supply | changes, "imu": {"driver": "xsens_mti"}}


@both_models
def test_it_records_what_the_device_draws(on_twin, driver):
    power = on_twin(devices(driver)).record(10).decoded.recording.first("power", Readings)
    assert power.values.mean() == pytest.approx(0.25, abs=0.002)
    assert len(power) > 12 and np.diff(power.times_s).max() < 2  # time waits for each poll


@both_models
def test_a_power_cycle_cures_a_hung_device(on_twin, driver, monkeypatch):
    twin = on_twin(devices(driver), [{"kind": "silent_command_port", "device": "imu"}])
    twin.clock.sleep(0.1)
    supply = twin.open()
    twin.control.begin(2, "after it was switched on")
    imu = twin.open("imu")
    with monkeypatch.context() as patch, pytest.raises(DeviceError, match="no Xsens MTi answered"):
        patch.setattr("instruments.xsens.mti._REPLY_S", 0.1)
        imu.identify()
    supply.power_cycle()
    assert imu.identify().model.startswith("MTi")


@both_models
def test_a_starved_device_is_an_error_and_not_a_low_reading(on_twin, driver):
    with pytest.raises(DeviceError, match="raise current_limit_a"):
        on_twin(devices(driver, current_limit_a=0.02)).open()


def test_another_model_is_never_switched_on(on_twin):
    twin = on_twin(devices("rigol_dp832"))
    link = ScpiLink(twin.bench.devices["device"].resource)
    with pytest.raises(DeviceError, match="not a E36312A"):
        Supply(link, E36312A, Output(2, 5, 0.5), twin.clock).switch_on()
    with pytest.raises(DeviceError, match="-222"):
        Supply(link, DP832, Output(3, 12, 0.5), twin.clock).switch_on()
    assert [link.query(f":OUTP? CH{n}") for n in (2, 3)] == ["OFF", "OFF"]
    link.close()


def test_a_late_reply_is_not_taken_for_the_next_answer(on_twin):
    twin = on_twin(devices(), [{"kind": "late_reply", "device": "device", "delay_s": 600}])
    link = ScpiLink(twin.bench.devices["device"].resource, timeout_s=1)
    with pytest.raises(DeviceError, match="CURR"):
        link.query("CURR? (@1)")
    twin.clock.sleep(0.1)
    link._timeout_s = 30
    assert link.query_float("VOLT? (@1)") == 0
    link.close()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channel": 1, "volts": 12}, "at most 6 V"),
        ({"current_limit_a": 2}, "at most 25 V, 1 A"),
        ({"powers": "imo"}, "did you mean `imu`"),
    ],
)
def test_a_bad_entry_is_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        Bench.model_validate({"name": "b", "devices": devices(**changes), "emulate": {}})


def test_pymeasure_drives_the_emulator(on_twin):
    keysight = pytest.importorskip("pymeasure.instruments.keysight")
    supply = keysight.KeysightE36312A(
        on_twin(devices()).bench.devices["device"].resource,
        visa_library="@py",
        read_termination="\n",
        write_termination="\n",
        timeout=30_000,
    )
    output = supply.ch_2
    output.voltage_setpoint, output.current_limit, output.output_enabled = 5, 0.4, True
    assert (output.voltage_setpoint, output.current_limit, output.output_enabled) == (5, 0.4, True)
    assert output.voltage * output.current == pytest.approx(0.25, abs=0.01)
    assert supply.ch_1.output_enabled is False and supply.check_errors() == []
    supply.adapter.connection.close()


def power_metrics(*supplies):
    streams = tuple(Stream("supply", "power", readings) for readings in supplies)
    evidence = Evidence(Scenario(id="s", duration_s=20), Recording("test", streams))
    return METRIC_GROUP.measure(evidence, Span(0, 20)).values


def test_power_is_summed_over_supplies_within_the_scenario():
    times_s = np.arange(-4, 24, 0.25)
    burst = Readings(times_s, np.where(times_s < 0, 9.0, 0.2 + 0.4 * (times_s == 5)))
    values = power_metrics(burst, Readings(times_s + 0.1, np.full(len(times_s), 0.1)))
    assert values["power.mean_mw"].value == pytest.approx(305)
    assert values["power.peak_mw"].value == pytest.approx(700)


def test_power_with_a_gap_is_invalid():
    times_s = np.arange(0, 15, 0.25)
    value = power_metrics(Readings(times_s, np.ones(len(times_s))))["power.mean_mw"]
    assert value.value is None and value.invalid
