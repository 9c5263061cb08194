"""xwr, written by others for the real boards, drives the emulated ones."""

import itertools

import numpy as np
import pytest

from rig.bench.devices.ti import split_address
from rig.plan.cabin import Cabin
from rig.twin.physics.scene import Scene

pytest.importorskip("xwr")


@pytest.mark.parametrize("driver", ["awr1642", "awrl6844"])
def test_xwr_configures_the_board_and_streams_the_occupant(stand, driver):
    from xwr.capture import DCA1000EVM
    from xwr.radar import AWR1642, AWRL6844
    from xwr.rsp import iq_from_iiqq

    real = driver == "awrl6844"
    shape = (4, 4, 4, 128) if real else (4, 2, 4, 256)
    bench, cabin = stand({"driver": driver}, speed=1), Cabin(duration_s=60)
    entry = bench.entry
    (card_ip, port), (host_ip, host_port) = map(
        split_address, (entry.card_address, entry.host_address)
    )
    if port != host_port:
        pytest.skip("xwr needs a second loopback address, which this system lacks")
    bench.control.set_scene(cabin, 1, bench.clock.now_s(), "test")
    card = DCA1000EVM(host_ip, card_ip, entry.host_data_port, port, timeout=30.0)
    radar = (AWRL6844 if real else AWR1642)(port=entry.port)
    try:
        card.setup()
        assert card.read_fpga_version() == (2, 8, False)
        radar.setup(adc_samples=128, sample_rate=2500, frame_length=4, frame_period=50.0)
        card.start()
        radar.start()
        frames = list(itertools.islice(card.stream(shape), 30))
        radar.stop()
        card.stop()
    finally:
        radar.port.close()
        card.config_socket.close()
        card.data_socket.close()

    assert all(frame.complete for frame in frames)
    words = np.frombuffer(b"".join(frame.data for frame in frames), np.int16)
    words = words.reshape(30, -1, shape[-1])
    samples = words if real else iq_from_iiqq(words)
    moving = np.fft.fft(samples * np.hanning(128))[..., :64].std(axis=0).sum(axis=0)
    range_m = moving.argmax() * 3e8 * 2500e3 / (2 * 70e12 * 128)
    assert range_m == pytest.approx(Scene(cabin, 1).truth.first.range_m, abs=0.1)
