"""A chirp configuration as a `.cfg` that the demo of mmWave SDK 3 runs, streaming raw samples."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import reduce
from operator import or_

from radar_fw.chirp import demo_rules
from radar_fw.chirp.boards import Board
from radar_fw.chirp.cfg import HIGH_PASS_1_HZ, HIGH_PASS_2_HZ
from radar_fw.chirp.config import ChirpConfig, SampleLayout

# The demo refuses to start without these, although its own processing is not used.
_DEMO_LINES = """\
guiMonitor -1 0 0 0 0 0 0
cfarCfg -1 0 2 {range_window} 3 0 15 1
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
_MIN_LOOPS = {"xWR16xx": 4, "xWR68xx": 4, "xWR64xx": 12}  # 12 give 16 Doppler bins, for the CFAR
_MAX_LOOPS = 252


def nearest_runnable(config: ChirpConfig, board: Board) -> tuple[ChirpConfig, list[str]]:
    """The endless frames closest to `config` that the demo runs, and what had to change."""
    changes = []
    runnable = replace(config, frames=0, layout=SampleLayout(q_first=True))
    if replace(config.layout, headers=False) != runnable.layout:
        changes.append("samples are complex, 16 bits, Q first: the demo takes no others")
    if any(v.rule == "demo-receivers" for v in demo_rules.frame_violations(config, board)):
        runnable = replace(runnable, rx_mask=15)
        changes.append(f"4 receivers in place of {len(config.receivers)}, which the demo refuses")
    min_loops = _MIN_LOOPS[board.demo]
    loops = min(max(min_loops, 4 * round(config.loops / 4)), _MAX_LOOPS)
    runnable = replace(runnable, loops=loops)
    while runnable.loops > min_loops and any(demo_rules.memory_violations(runnable, board)):
        runnable = replace(runnable, loops=runnable.loops - 4)
    if runnable.loops != config.loops:
        reason = f"a multiple of 4, at least {min_loops}, that fits the demo's memory"
        changes.append(f"{runnable.loops} loops in place of {config.loops}: {reason}")
    return runnable, changes


def format_cfg(config: ChirpConfig, board: Board) -> str:
    """Return the text of a `.cfg` that sets `config` on `board`, a board of SDK 3."""
    layout = config.layout
    phase_coded = len(config.tx_masks) == 2 and config.tx_masks[0] == config.tx_masks[1]
    lines = [
        ("sensorStop",),
        ("flushCfg",),
        ("dfeDataOutputMode", 1),
        ("channelCfg", config.rx_mask, reduce(or_, config.tx_masks), 0),
        ("adcCfg", (layout.bits - 12) // 2, 0 if layout.real else 1 + config.image_band),
        ("adcbufCfg", -1, layout.real, layout.q_first, not layout.interleaved, 1),
        ("lowPower", 0, board.demo == "xWR16xx"),
        _profile(config),
        *(("chirpCfg", i, i, 0, 0, 0, 0, 0, mask) for i, mask in enumerate(config.tx_masks)),
        (
            *("frameCfg", 0, len(config.tx_masks) - 1, config.loops, config.frames),
            *(config.frame_period_s * 1e3, 1 + config.hardware_trigger),
            config.trigger_delay_s * 1e3,
        ),
        ("lvdsStreamCfg", -1, 0, 1, 0),
        *([] if board.demo == "xWR64xx" else [("bpmCfg", -1, phase_coded, 0, 1)]),
    ]
    words = ((w if isinstance(w, str) else f"{w:.9g}" for w in line) for line in lines)
    phases = " ".join(f"{sign} 0" for sign in board.rx_signs * len(board.transmitters))
    window = "8 4" if config.padded_samples > 24 else "4 2"
    rest = _DEMO_LINES.format(max_range_m=config.max_range_m, phases=phases, range_window=window)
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
