"""xwr, written by others for the real boards, drives the emulated ones."""

import itertools

import numpy as np
import pytest

from rig.bench.devices.ti import split_address
from rig.plan.cabin import Cabin
from rig.twin.physics.scene import Scene

pytest.importorskip("xwr")


def test_xwr_configures_the_board_and_streams_the_occupant(stand):
    from xwr.capture import DCA1000EVM
    from xwr.radar import AWR1642
    from xwr.rsp import iq_from_iiqq

    bench, cabin = stand({"driver": "awr1642"}, speed=1), Cabin(duration_s=60)
    entry = bench.entry
    (card_ip, port), (host_ip, host_port) = map(
        split_address, (entry.card_address, entry.host_address)
    )
    if port != host_port:
        pytest.skip("xwr needs a second loopback address, which this system lacks")
    bench.control.set_scene(cabin, 1, bench.clock.now_s(), "test")
    card = DCA1000EVM(host_ip, card_ip, entry.host_data_port, port, timeout=30.0)
    radar = AWR1642(port=entry.port)
    try:
        card.setup()
        assert card.read_fpga_version() == (2, 8, False)
        radar.setup(adc_samples=128, sample_rate=2500, frame_length=4, frame_period=50.0)
        card.start()
        radar.start()
        frames = list(itertools.islice(card.stream((4, 2, 4, 256)), 30))
        radar.stop()
        card.stop()
    finally:
        radar.port.close()
        card.config_socket.close()
        card.data_socket.close()

    assert all(frame.complete for frame in frames)
    words = np.frombuffer(b"".join(frame.data for frame in frames), np.int16).reshape(30, 32, 256)
    moving = np.fft.fft(iq_from_iiqq(words) * np.hanning(128)).std(axis=0).sum(axis=0)
    range_m = moving.argmax() * 3e8 * 2500e3 / (2 * 70e12 * 128)
    assert range_m == pytest.approx(Scene(cabin, 1).truth.first.range_m, abs=0.1)
