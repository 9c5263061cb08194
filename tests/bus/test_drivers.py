"""The CAN driver against python-can's own bus, the twin against udsoncan, and a user's driver."""

import contextlib
import os
import re
import sys
import threading
from pathlib import Path

import can
import cantools
import isotp
import pytest
import udsoncan
from pydantic import ValidationError
from udsoncan.client import Client
from udsoncan.connections import PythonIsoTpConnection

from instruments.base.clock import MonotonicClock
from instruments.base.errors import DeviceError, InputError
from rig.api import run_plan
from rig.bench.model import Bench, load_bench
from rig.capture.recorder import Recorder
from rig.capture.store import decode_device
from rig.twin.process import running

FD_DATABASE = """VERSION ""
BU_: A
BO_ 2147484672 Seats: 12 A
 SG_ Row M : 0|8@1+ (1,0) [0|1] "" A
 SG_ Front m0 : 80|8@1+ (1,0) [0|3] "" A
 SG_ Rear m1 : 80|8@1+ (1,0) [0|3] "" A
BO_ 16 Body: 16 A
 SG_ Lock : 0|1@1+ (1,0) [0|1] "" A
 SG_ Alive : 8|4@1+ (1,0) [0|14] "" A
VAL_ 2147484672 Rear 0 "Empty" 1 "Child" 2 "Adult" ;
"""


@pytest.fixture
def fd_entry(tmp_path):
    (tmp_path / "fd.dbc").write_text(FD_DATABASE)
    rear = {"signal": "Seats.Rear", "empty": "Empty", "child": "Child", "adult": "Adult"}
    radar = {"driver": "can_radar", "interface": "virtual", "channel": tmp_path.name}
    radar |= {"database": "fd.dbc", "cycle_s": 0.1, "data_bitrate": 2_000_000}
    radar |= {"signals": {"seat_class": {"rear_left": rear}}, "counters": ["Body.Alive"]}
    radar |= {"events": {"lock": {"Body.Lock": 1}}}

    def make(**changes):
        bench = {"name": "b", "devices": {"radar": radar | changes}}
        return Bench.model_validate(bench, context={"folder": tmp_path}).devices["radar"]

    return make


def test_fd_frames_go_both_ways(fd_entry, tmp_path):
    entry, clock = fd_entry(), MonotonicClock()
    database = cantools.database.load_string(FD_DATABASE)
    with (
        can.Bus(entry.channel, "virtual", ignore_config=True) as ecu,
        contextlib.closing(entry.open(clock)) as radar,
        Recorder(tmp_path, clock) as recorder,
    ):
        recorded = recorder.start("radar", entry, radar)
        heard = [ecu.recv(10)]
        assert radar.on_car_event("lock") and not radar.on_car_event("unlock")
        while not heard[-1].data[0]:
            heard.append(ecu.recv(10))
        for values in ({"Row": 1, "Rear": 1}, {"Row": 0, "Front": 2}, {"Row": 1, "Rear": 3}):
            data = database.encode_message("Seats", values)
            ecu.send(can.Message(arbitration_id=0x400, is_fd=True, data=data))
        while recorder.health["radar"].samples < 3:
            clock.sleep(0.01)
    assert [(f.is_fd, len(f.data), f.data[1]) for f in heard] == [
        (True, 16, number % 15) for number in range(len(heard))
    ]
    (seat,) = decode_device(tmp_path, recorded).recording.of_kind("reported_seat_class")
    assert (seat.seat, str(seat.data.values.tolist())) == ("rear_left", "[1.0, nan]")


def test_a_wrong_database_is_not_blamed_on_the_radar(fd_entry):
    entry = fd_entry()
    with (
        can.Bus(entry.channel, "virtual", ignore_config=True) as ecu,
        contextlib.closing(entry.open(MonotonicClock())) as radar,
    ):
        radar.start()
        with pytest.raises(DeviceError, match="nothing at all is heard"):
            radar.check_link()
        ecu.send(can.Message(arbitration_id=0x123, is_extended_id=False))
        while b"123#" not in getattr(radar.read(), "data", b""):
            pass
        with pytest.raises(DeviceError, match=r"0x123.*name the database of this bus"):
            radar.check_link()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data_bitrate": None}, "give `data_bitrate`"),
        ({"cycle_s": None}, "give `cycle_s`"),
        ({"send": {"Body.Lok": 1}}, "did you mean `Body.Lock`"),
        ({"send": {"Seats.Row": 1}}, "the rig cannot send it"),
        ({"database": "none.dbc"}, "does not exist"),
        ({"channel": None}, "addresses have no defaults"),
    ],
)
def test_a_wrong_bench_names_the_cure(fd_entry, changes, message):
    with pytest.raises(ValidationError, match=message):
        fd_entry(**changes)


def test_the_twins_ecu_answers_an_independent_uds_client(ecu_bench):
    bench = Bench.model_validate(ecu_bench([{"kind": "fault_code"}]))
    config = udsoncan.configs.default_client_config | {"p2_timeout": 20, "request_timeout": 20}
    config["data_identifiers"] = {0xF187: udsoncan.AsciiCodec(12)}
    address = isotp.Address(txid=0x7A0, rxid=0x7A8)
    with running(bench) as twin:
        options = {"bitrate": 500_000, "sleep_after_open": 0, "ignore_config": True}
        with can.Bus(twin.devices["radar"].channel, "slcan", **options) as bus:
            params = {"tx_padding": 0, "rx_consecutive_frame_timeout": 20_000}
            stack = isotp.CanStack(bus, address=address, params=params)
            with Client(PythonIsoTpConnection(stack), config=config) as client:
                assert client.read_data_by_identifier_first(0xF187) == "VR-CABIN-ECU"
                while not (codes := client.get_dtc_by_status_mask(0x08).service_data.dtcs):
                    pass
    assert [code.id for code in codes] == [0x9A0097]


@pytest.fixture
def acme(tmp_path, monkeypatch):
    """The manual's driver, installed as a package without an emulator."""
    page = (Path(__file__).parents[2] / "docs/instruments.md").read_text(encoding="utf-8")
    (tmp_path / "acme_radar.py").write_text(re.findall(r"```python\n(.*?)```", page, re.S)[-1])
    (info := tmp_path / "acme_radar-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-radar\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[vitalrig.drivers]\nacme_radar = acme_radar:AcmeEntry")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    yield
    sys.modules.pop("acme_radar", None)


def test_a_driver_of_ones_own_joins_a_twin_without_an_emulator(acme, write_yaml, tmp_path):
    ours, theirs = os.openpty()
    radar = {"driver": "acme_radar", "port": os.ttyname(theirs), "cycle_s": 0.5}
    bench = {"name": "b", "devices": {"radar": radar, "ecg": {"driver": "bitalino"}}, "emulate": {}}
    scenario = {"id": "a", "duration_s": 10, "limits": {"heart_rate.mae_bpm": {"max": 3}}}
    plan = write_yaml("plan.yaml", {"name": "p", "scenarios": [scenario]})
    done = threading.Event()

    def report():
        while not done.wait(0.5):
            os.write(ours, bytes([100]))

    (thread := threading.Thread(target=report)).start()
    try:
        record, _ = run_plan(plan, benches=[write_yaml("b.yaml", bench)], results=tmp_path / "out")
    finally:
        done.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
    (judged,) = record.scenarios
    assert (judged.verdict, judged.under_test) == ("fail", "device"), judged.reasons
    assert judged.measurements[0].value == pytest.approx(100 - 72, abs=10)

    bench["emulate"] = {"faults": [{"kind": "stalled", "device": "radar"}]}
    with pytest.raises(InputError, match="no fault can strike it"):
        load_bench(write_yaml("b.yaml", bench))
