"""One named check for each limit of the chip, its firmware and its links."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from radar_fw.chirp.boards import Board
from radar_fw.chirp.cfg import frame_values
from radar_fw.chirp.commands import CfgCommand, last_of, setting
from radar_fw.chirp.config import ChirpConfig, layout_problem

_MAX_LOOPS = 255
_MIN_SAMPLE_RATE_HZ = 2e6
_MIN_CHIRP_S = 13e-6
_MIN_FRAME_GAP_S = 250e-6
_LVDS_LANE_BYTES_S = 600e6 / 8
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def chip_violations(config: ChirpConfig, board: Board) -> Iterator[Violation]:
    """What this board's chip cannot transmit or sample for as long as a scenario lasts."""
    low_hz, high_hz = board.band_hz
    if config.start_hz < low_hz or config.end_hz > high_hz * _ROUNDING:
        yield Violation(
            "band",
            f"the ramp covers {config.start_hz / 1e9:g} to {config.end_hz / 1e9:.3f} GHz; "
            f"keep it within {low_hz / 1e9:g} to {high_hz / 1e9:g} GHz on the {board.name}",
        )
    doubled = 2 if config.layout.real or config.image_band else 1
    sampled_to_s = config.adc_start_s + config.sampling_s
    highest = {
        "sweep": ("the sweep", config.end_hz - config.start_hz, board.max_sweep_hz, 1e9, "GHz"),
        "slope": ("the slope", config.slope_hz_s, board.max_slope_hz_s, 1e12, "MHz/µs"),
        "sample-rate": (
            "the sample rate",
            config.sample_rate_hz,
            board.max_sample_rate_hz * doubled,
            1e3,
            "ksps",
        ),
        "sampling-window": ("the last sample's time", sampled_to_s, config.ramp_end_s, 1e-6, "µs"),
    }
    if not board.low_power:
        highest["frame-period"] = ("the frame period", config.frame_period_s, 1.342, 1e-3, "ms")
    for rule, (what, value, limit, scale, unit) in highest.items():
        if value > limit * _ROUNDING:
            allowed = f"{limit / scale:g} {unit}".strip()
            yield Violation(rule, f"{what} is {value / scale:g}; lower it to at most {allowed}")
    lowest = {
        "sample-rate": ("the sample rate", config.sample_rate_hz, _MIN_SAMPLE_RATE_HZ, 1e3, "ksps"),
        "frame-period": (
            "the frame period",
            config.frame_period_s,
            config.active_s + _MIN_FRAME_GAP_S,
            1e-3,
            "ms",
        ),
    }
    if not board.low_power:
        chirp_s = config.chirp_period_s
        lowest["chirp-period"] = ("idle plus ramp time", chirp_s, _MIN_CHIRP_S, 1e-6, "µs")
    if config.bursts > 1:
        burst_s = config.burst_period_s
        lowest["burst-period"] = ("the burst period", burst_s, config.burst_s, 1e-6, "µs")
    for rule, (what, value, limit, scale, unit) in lowest.items():
        if value * _ROUNDING < limit:
            needed = f"{limit / scale:g} {unit}"
            yield Violation(rule, f"{what} is {value / scale:g}; raise it to at least {needed}")
    if config.frames:  # it would fall silent in mid-scenario, and be blamed for it
        yield Violation("frames", f"it stops after {config.frames} frames; give frameCfg 0 frames")
    if max(config.tx_masks) >> len(board.transmitters) or not all(config.tx_masks):
        count = len(board.transmitters)
        yield Violation("transmitters", f"give each chirp one of the {board.name}'s {count}")


def loop_violations(commands: tuple[CfgCommand, ...]) -> Iterator[Violation]:
    """An SDK 3 chip counts loops as `frameCfg` states them, however often a pattern repeats."""
    frame = last_of(commands, "frameCfg")
    if frame and (loops := frame_values(frame)[2]) > _MAX_LOOPS:
        remedy = f"lower it to at most {_MAX_LOOPS}"
        yield Violation("loops", f"the number of loops is {loops:g}; {remedy}")


def capture_violations(config: ChirpConfig, capacity_bytes_s: float) -> Iterator[Violation]:
    """What cannot reach the host as raw samples, through a card of this capacity."""
    if problem := layout_problem(config):
        yield Violation("layout", problem)
    needed_s = config.chirp_bytes / (config.layout.lanes * _LVDS_LANE_BYTES_S)
    if needed_s > config.chirp_period_s:
        yield Violation(
            "lvds-rate",
            f"a chirp takes {needed_s * 1e6:.1f} µs on the LVDS lanes but lasts "
            f"{config.chirp_period_s * 1e6:.1f} µs; lengthen the idle time",
        )
    if config.data_rate_bytes_s > capacity_bytes_s:
        yield Violation(
            "ethernet-rate",
            f"{config.data_rate_bytes_s / 1e6:.1f} MB/s is more than the card's "
            f"{capacity_bytes_s / 1e6:.1f} MB/s; shorten `packet_delay_us`, or send less",
        )


def uart_violations(config: ChirpConfig, packet_bytes: int, baud: int) -> Iterator[Violation]:
    """Whether packets of this size fit on the data UART."""
    needed_s = packet_bytes * 10 / baud  # a start and a stop bit for each byte
    if needed_s > config.frame_period_s:
        yield Violation(
            "uart-rate",
            f"a packet takes {needed_s * 1e3:.1f} ms at {baud} baud but a frame lasts "
            f"{config.frame_period_s * 1e3:g} ms; lengthen the frame period, or send less",
        )


def command_violations(commands: tuple[CfgCommand, ...]) -> Iterator[Violation]:
    """Lines that the firmware's console would cut short or misread."""
    for command in commands:
        line = str(command)
        if len(line) > 255 or len(command.arguments) >= 40:
            yield Violation("line", f"{command.place}: keep a line to 255 bytes and 40 words")
        elif not (line.isascii() and line.isprintable()):
            yield Violation("line", f"{command.place}: retype it in plain ASCII")


def lvds_violations(commands: tuple[CfgCommand, ...], board: Board) -> Iterator[Violation]:
    """Whether the firmware is told to send raw samples at all."""
    if board.low_power and setting(commands, "adcLogging") != 1:
        yield Violation("lvds-stream", "no samples are streamed; give `adcLogging 1`")
    if not board.low_power and not setting(commands, "lvdsStreamCfg", 2):
        yield Violation("lvds-stream", "no samples are streamed; add `lvdsStreamCfg -1 0 1 0`")
