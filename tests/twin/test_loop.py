"""The twin's loop ahead of real time, around wires that only note what is asked of them."""

import contextlib
import selectors
from types import SimpleNamespace

from rig.bench.emulation import Emulation
from rig.bench.twin_clock import ClockPage
from rig.twin.loop import EventLoop
from rig.twin.wires.wire import Wire

ARRIVAL_S = 0.01


class NotedWire(Wire):
    def __init__(self):
        self.deliveries_s = []

    def deliver(self, now_s):
        self.deliveries_s.append(now_s)


class DataWire(NotedWire):
    """Its host reads only once the console has sent the rest of a reply."""

    def __init__(self, console):
        super().__init__()
        self.console, self.looks = console, 0

    def take_promptest(self):
        return 0.0, ARRIVAL_S

    def holds_time(self):
        self.looks += 1
        assert self.looks < 50, "the twin and the host wait for each other"
        return ARRIVAL_S in self.deliveries_s and len(self.console.deliveries_s) < 2


def test_a_halt_for_a_prompt_packet_keeps_no_reply_back_and_sends_nothing_early(tmp_path):
    console = NotedWire()
    wires = [console, DataWire(console)]
    with selectors.DefaultSelector() as selector:
        twin = SimpleNamespace(
            wires=wires, selector=selector, emulation=Emulation(), now_s=0.0, disk_full=False
        )
        twin.step = lambda now_s: setattr(twin, "now_s", now_s)
        page = ClockPage(tmp_path / "clock", create=True)
        with contextlib.closing(EventLoop(twin, page)) as loop:
            loop.run_once()
    assert ARRIVAL_S in wires[1].deliveries_s
    assert set(console.deliveries_s) == {0.0, twin.now_s}
