"""A chirp configuration as a `.cfg` that the demo of mmWave SDK 3 runs, streaming raw samples."""

from __future__ import annotations

import math
from functools import reduce
from operator import or_

from radar_fw.chirp.boards import Board
from radar_fw.chirp.cfg import HIGH_PASS_1_HZ, HIGH_PASS_2_HZ
from radar_fw.chirp.config import ChirpConfig

# The demo refuses to start without these, although its own processing is not used.
_DEMO_LINES = """\
guiMonitor -1 0 0 0 0 0 0
cfarCfg -1 0 2 8 4 3 0 15 1
cfarCfg -1 1 0 4 2 3 1 15 1
cfarFovCfg -1 0 0 {max_range_m:.2f}
cfarFovCfg -1 1 -1 1
aoaFovCfg -1 -90 90 -90 90
multiObjBeamForming -1 0 0.5
clutterRemoval -1 0
calibDcRangeSig -1 0 -5 8 256
extendedMaxVelocity -1 0
compRangeBiasAndRxChanPhase 0 {phases}
measureRangeBiasAndRxChanPhase 0 1.5 0.2
CQRxSatMonitor 0 3 4 63 0
CQSigImgMonitor 0 31 4
analogMonitor 0 0
calibData 0 0 0
"""


def format_cfg(config: ChirpConfig, board: Board) -> str:
    """Return the text of a `.cfg` that sets `config` on `board`."""
    layout = config.layout
    lines = [
        ("sensorStop",),
        ("flushCfg",),
        ("dfeDataOutputMode", 1),
        ("channelCfg", config.rx_mask, reduce(or_, config.tx_masks), 0),
        ("adcCfg", (layout.bits - 12) // 2, 0 if layout.real else 1 + config.image_band),
        ("adcbufCfg", -1, layout.real, layout.q_first, not layout.interleaved, 1),
        ("lowPower", 0, board.platform == "xWR16xx"),
        _profile(config),
        *(("chirpCfg", i, i, 0, 0, 0, 0, 0, mask) for i, mask in enumerate(config.tx_masks)),
        (
            *("frameCfg", 0, len(config.tx_masks) - 1, config.loops, config.frames),
            *(config.frame_period_s * 1e3, 1 + config.hardware_trigger),
            config.trigger_delay_s * 1e3,
        ),
        ("lvdsStreamCfg", -1, 0, 1, 0),
        *([("bpmCfg", -1, 0, 0, 1)] if board.has_bpm else []),
    ]
    words = ((w if isinstance(w, str) else f"{w:.9g}" for w in line) for line in lines)
    phases = " ".join(f"{sign} 0" for sign in board.rx_signs * len(board.transmitters))
    rest = _DEMO_LINES.format(max_range_m=config.max_range_m, phases=phases)
    return "".join(" ".join(line) + "\n" for line in words) + rest + "sensorStart\n"


def _profile(config: ChirpConfig) -> tuple[str | float, ...]:
    slope_mhz_us = math.ceil(config.slope_hz_s / 1e9) / 1e3  # upwards, as the chip cuts it down
    return (
        *("profileCfg", 0, config.start_hz / 1e9),
        *(config.idle_s * 1e6, config.adc_start_s * 1e6, config.ramp_end_s * 1e6, 0, 0),
        *(slope_mhz_us, config.tx_start_s * 1e6, config.samples, config.sample_rate_hz / 1e3),
        HIGH_PASS_1_HZ.index(config.high_pass_hz[0]),
        HIGH_PASS_2_HZ.index(config.high_pass_hz[1]),
        config.rx_gain_db,
    )
