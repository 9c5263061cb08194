"""The checks with which the demo of mmWave SDK 3.5 sets up its processing at `sensorStart`.

It makes them even when `guiMonitor` asks for no output. Each function names TI's source file.
"""

from __future__ import annotations

from radar_fw.chirp.config import ChirpConfig
from rig.twin.devices.radars.ti.firmware.builds import Processing
from rig.twin.devices.radars.ti.firmware.console import Setup, power_of_two_above
from rig.twin.devices.radars.ti.firmware.front_end import require

_L3_BYTES = 768 * 1024
_ADC_BUFFER_BYTES = 32 * 1024
_MAX_CHIRP_THRESHOLD = 8
_EDMA_STEP_BYTES = 32768
_ACCELERATOR_INPUT_BYTES = 2 * 16 * 1024  # two of its memory banks


def configure(setup: Setup, build: Processing) -> None:
    """Set up every stage, as the demo does before it starts the front end.

    Raises:
        HangError: A stage refuses the configuration.
    """
    frame = setup.chirps
    doppler_chirps = frame.chirps_per_frame // _transmitters(setup, build)
    range_bins = power_of_two_above(frame.samples)
    doppler_bins = max(power_of_two_above(doppler_chirps), 16 if build.doppler_on_dsp else 8)
    matrix_bytes = 2 * range_bins * doppler_bins

    _check_adc_buffer(frame, int(setup.latest("adcbufCfg")[4]), build)
    _check_range(frame, build)
    if build.doppler_on_dsp:  # dopplerprocdsp.c
        require(doppler_chirps & 3 == 0)
        require(4 * len(frame.receivers) * range_bins < _EDMA_STEP_BYTES)
    else:  # aoa2dprochwa.c, cfarcaprochwa.c
        require(len(frame.receivers) == 4)
        require(matrix_bytes <= _ACCELERATOR_INPUT_BYTES)
    _check_cfar(setup, 0, range_bins, build)
    _check_cfar(setup, 1, doppler_bins, build)
    cube_bytes = 4 * range_bins * frame.chirps_per_frame * len(frame.receivers)
    require(cube_bytes + matrix_bytes <= _L3_BYTES)  # objectdetection.c


def _transmitters(setup: Setup, build: Processing) -> int:
    """mmwdemo_rfparser.c: how many transmitters the chirps of a frame are shared among."""
    masks = setup.chirps.tx_masks
    in_row = [mask for mask in masks if mask != build.elevation_mask]
    elevated = int(len(in_row) < len(masks))
    if setup.phase_coded:
        whole_row = 0b101 if build.elevation_mask else 0b11
        require(all(mask == whole_row for mask in masks))
        return 2
    singly = {mask.bit_count() == 1 for mask in in_row}
    require(len(singly) <= 1)
    return elevated + (1 if singly == {False} else len(set(in_row)))


def _check_adc_buffer(frame: ChirpConfig, threshold: int, build: Processing) -> None:
    """mmwdemo_rfparser.c: `threshold` is how many chirps the buffer collects; 0 is the most."""
    chirp_bytes = -(-4 * frame.samples // 16) * 16 * len(frame.receivers)
    fitting = _ADC_BUFFER_BYTES // chirp_bytes
    require(fitting)
    if fitting >= frame.chirps_per_frame:
        fitting = min(frame.chirps_per_frame, _MAX_CHIRP_THRESHOLD)
    if build.range_on_dsp and threshold:
        require(0 < threshold <= fitting and frame.chirps_per_frame % threshold == 0)


def _check_range(frame: ChirpConfig, build: Processing) -> None:
    """rangeprocdsp.c, rangeprochwa.c."""
    layout = frame.layout
    require(not layout.real and layout.bits == 16 and layout.q_first and not layout.interleaved)
    require(build.range_on_dsp or len(frame.receivers) != 3)


def _check_cfar(setup: Setup, direction: int, bins: int, build: Processing) -> None:
    """cfarcaprocdsp.c, cfarcaprochwa.c."""
    given = [
        line.values
        for line in setup.lines
        if line.name == "cfarCfg" and line.values[1] == direction and line.values[0] <= 0
    ]
    window, guard = given[-1][3:5]
    require(2 * (window + guard) < bins)
    require(build.doppler_on_dsp or window != 2)
