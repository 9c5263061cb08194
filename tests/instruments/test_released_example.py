"""Users copy the WitMotion driver of the first release, so all that it imports must stay."""

import importlib

import pytest

IMPORTED = {
    "dsp.signals": "FloatArray IntArray Recording Stream StreamKind Waveform",
    "instruments.base.clock": "Clock",
    "instruments.base.errors": "DeviceError",
    "instruments.base.protocols": "Chunk Decoded Identity RawCapture",
    "instruments.transports.serial": "ByteLink SerialLink",
    "instruments.transports.streams": "arrivals first_restart mounting signed_steps with_gaps",
    "instruments.witmotion.decode": "decode",
    "instruments.witmotion.packets": "DAY_MS Kind M_S2_PER_COUNT PACKET_BYTES RATE_CODES "
    "Register TIME_AND_ACCELERATION TWIN_VERSION UNLOCK_KEY "
    "command pack samples scan",
    "instruments.witmotion.wt901": "Wt901",
    "rig.bench.imu": "SerialImuEntry",
    "rig.twin.devices.sensors": "acceleration_m_s2",
    "rig.twin.emulator": "Context Emulator Sampler",
}


@pytest.mark.parametrize("module", IMPORTED)
def test_its_imports_still_exist(module):
    assert set(IMPORTED[module].split()) <= set(dir(importlib.import_module(module)))
