import numpy as np
import pytest

from benchmarks.default_chain_cases import against, during, on_the_twin
from dsp.default import CausalChain
from rig.twin.offline import RadarSpec


@pytest.fixture(scope="module")
def case():
    return on_the_twin(1, radar=RadarSpec(50, 62e9, 20), **during("hold_breath", 42, 18))


def readings(case, block, update_s=12.0):
    chain, iq = CausalChain(case.radar.frame_rate_hz, update_s=update_s), case.radar.iq
    pushed = (chain.push(iq[first : first + block]) for first in range(0, len(iq), block))
    return [reading for reading in pushed if reading]


def test_readings_are_right_and_as_late_as_stated(case):
    found, chain = readings(case, 25), CausalChain(50.0)
    assert [reading.time_s for reading in found] == [12, 24, 36, 48, 60]
    rates, true = against(tuple(reading.heart_rate for reading in found), case.beats_s).T
    assert rates == pytest.approx(true, abs=1)
    assert found[0].breathing_rate is None
    rates, true = against((found[1].breathing_rate, found[2].breathing_rate), case.breaths_s).T
    assert rates == pytest.approx(true, abs=0.5)
    assert [reading.holding_breath for reading in found] == [False] * 4 + [True]
    for rate, delay_s in (
        (found[2].heart_rate, chain.heart_delay_s),
        (found[2].breathing_rate, chain.breathing_delay_s),
    ):
        assert (rate.start_s + rate.end_s) / 2 + delay_s == pytest.approx(36)


def test_a_reading_depends_on_no_later_frame_nor_on_the_blocks(case):
    assert readings(case, 1) == readings(case, 433)


def test_the_imu_is_used_as_it_comes():
    case = on_the_twin(2, "city", duration_s=30)
    chain = CausalChain(100.0, update_s=30)
    for iq, imu in zip(np.split(case.radar.iq, 30), np.split(case.imu.values, 30), strict=True):
        chain.push_imu(imu, case.imu.rate_hz)
        reading = chain.push(iq)
    ((rate, true),) = against((reading.heart_rate,), case.beats_s)
    assert rate == pytest.approx(true, abs=1)
