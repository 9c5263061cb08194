"""What TI's demos refuse, although the chip could run it.

The demo of SDK 3 sets up its own processing at every start, even when only raw samples are wanted.
Where that fails, it stops without a message.
"""

from __future__ import annotations

from collections.abc import Iterator

from radar_fw.chirp import low_power
from radar_fw.chirp.boards import Board
from radar_fw.chirp.commands import CfgCommand, last_of, setting
from radar_fw.chirp.config import ChirpConfig
from radar_fw.chirp.rules import Violation

ISK_TX_ORDER = (1, 4, 2)  # the azimuth row first
_KIB = 1024
_L3_BYTES, _LOW_POWER_L3_BYTES = 768 * _KIB, 896 * _KIB
_MAX_ACCELERATOR_MATRIX_BYTES = 32 * _KIB
_ADC_BUFFER_BYTES = 32 * _KIB
_DIRECTIONS = ("range", "Doppler")
_NEEDED_VALUES = {
    "dfeDataOutputMode": 1,
    "channelCfg": 3,
    "adcbufCfg": 5,
    "profileCfg": 14,
    "chirpCfg": 8,
    "guiMonitor": 7,
    "cfarCfg": 9,
    "cfarFovCfg": 4,
    "aoaFovCfg": 5,
    "multiObjBeamForming": 3,
    "clutterRemoval": 2,
    "calibDcRangeSig": 5,
    "extendedMaxVelocity": 2,
    "measureRangeBiasAndRxChanPhase": 3,
    "analogMonitor": 2,
    "lvdsStreamCfg": 4,
}
_LOW_POWER_GEOMETRY = (
    "antGeometryTX",
    "antGeometryRX",
    "antGeometryDist",
    "compRangeBiasAndRxChanPhase",
)

_Commands = tuple[CfgCommand, ...]


def demo_violations(commands: _Commands, config: ChirpConfig, board: Board) -> Iterator[Violation]:
    """Why the board's demo would not start with these commands."""
    if board.low_power:
        yield from _low_power_violations(commands, config)
    elif not last_of(commands, "peakGrouping"):  # which marks a file for SDK 1 or 2
        yield from frame_violations(config, board)
        lines = list(_line_violations(commands, board))
        yield from lines
        if not lines:
            yield from _setting_violations(commands, config, board)


def frame_violations(config: ChirpConfig, board: Board) -> Iterator[Violation]:
    """What the demo of SDK 3 refuses in the chirps themselves."""
    layout, receivers = config.layout, len(config.receivers)
    if layout.real or layout.bits != 16 or not layout.q_first or layout.interleaved:
        remedy = "give `adcCfg 2 1` and `adcbufCfg -1 0 1 1 1`"
        yield Violation("demo-samples", f"the demo takes one sample format only; {remedy}")
    taken = {"xWR16xx": (1, 2, 3, 4), "xWR68xx": (1, 2, 4), "xWR64xx": (4,)}[board.demo]
    if receivers not in taken:
        remedy = f"enable {' or '.join(map(str, taken))}"
        yield Violation("demo-receivers", f"the demo refuses {receivers} receivers; {remedy}")
    in_row = [mask for mask in config.tx_masks if board.demo == "xWR16xx" or mask != 2]
    if len({mask.bit_count() > 1 for mask in in_row}) > 1:
        problem = "some chirps use one transmitter and some several"
        yield Violation("demo-transmitters", f"{problem}; give each chirp one")
    chirps = doppler_chirps(config)
    if board.demo != "xWR64xx" and chirps % 4:
        problem = f"each transmitter has {chirps} chirps in a frame"
        yield Violation("demo-loops", f"{problem}; give frameCfg a multiple of 4 loops")
    yield from memory_violations(config, board)


def memory_violations(config: ChirpConfig, board: Board) -> Iterator[Violation]:
    """Whether the demo of SDK 3 has room for a frame."""
    chirp_bytes = 4 * config.padded_samples * len(config.receivers)
    matrix_bytes = 2 * config.padded_samples * doppler_bins(config, board)
    needs = {"the frame": (chirp_bytes * config.chirps_per_frame + matrix_bytes, _L3_BYTES)}
    if board.demo == "xWR64xx":
        needs["the detection matrix"] = (matrix_bytes, _MAX_ACCELERATOR_MATRIX_BYTES)
    else:
        needs["a chirp"] = (chirp_bytes, _ADC_BUFFER_BYTES - _KIB)
    for what, (needed_bytes, room_bytes) in needs.items():
        if needed_bytes > room_bytes:
            yield _no_room(what, needed_bytes, room_bytes)


def angle_violations(config: ChirpConfig, board: Board) -> Iterator[Violation]:
    """Whether the points of the ISK's demo would have wrong angles. It starts all the same."""
    masks = config.tx_masks
    in_order = tuple(mask for mask in ISK_TX_ORDER if mask in masks)
    if board.demo == "xWR68xx" and set(masks) <= set(ISK_TX_ORDER) and masks != in_order:
        remedy = f"give the chirps the TX masks {', '.join(map(str, in_order))}, in that order"
        yield Violation("demo-angles", f"the demo would report wrong angles; {remedy}")


def doppler_chirps(config: ChirpConfig) -> int:
    """How many chirps the demo counts for each transmitter."""
    masks = config.tx_masks
    phase_coded = len(masks) == 2 and masks[0] == masks[1]
    alone = {mask for mask in masks if mask.bit_count() == 1}
    together = any(mask.bit_count() > 1 for mask in masks)
    return config.chirps_per_frame // (2 if phase_coded else len(alone) + together or 1)


def doppler_bins(config: ChirpConfig, board: Board) -> int:
    """The length of the demo's Doppler FFT."""
    min_bins = 8 if board.demo == "xWR64xx" else 16
    return max(min_bins, 1 << (doppler_chirps(config) - 1).bit_length())


def _no_room(what: str, needed_bytes: int, room_bytes: int) -> Violation:
    return Violation(
        "demo-memory",
        f"{what} needs {needed_bytes / _KIB:g} KiB, and the demo has {room_bytes / _KIB:g}; "
        "use fewer samples, loops or antennas",
    )


def _line_violations(commands: _Commands, board: Board) -> Iterator[Violation]:
    needed = dict(_NEEDED_VALUES)
    needed["compRangeBiasAndRxChanPhase"] = 1 + 2 * len(board.transmitters) * len(board.receivers)
    if board.demo != "xWR64xx":
        needed["bpmCfg"] = 4
    counts = needed | {"adcCfg": 2, "lowPower": 2}
    miscounted = [c for c in commands if counts.get(c.name) not in (None, len(c.arguments))]
    for command in miscounted:
        problem = f"{command.name} has {len(command.arguments)} values"
        yield Violation("demo-lines", f"{command.place}: {problem}; give {counts[command.name]}")
    missing = [name for name in needed if not last_of(commands, name)]
    for name in ("cfarCfg", "cfarFovCfg"):
        if name not in missing and not miscounted:
            given = _by_direction(commands, name)
            missing += [f"{name} for {way}" for way in _DIRECTIONS if way not in given]
    if missing:
        remedy = "add what is missing, or let `rig chirp --write` complete the file"
        yield Violation("demo-lines", f"the demo insists on {', '.join(missing)}; {remedy}")


def _by_direction(commands: _Commands, name: str) -> dict[str, CfgCommand]:
    given = [(command, command.numbers(2)) for command in commands if command.name == name]
    return {
        _DIRECTIONS[int(direction)]: command
        for command, (subframe, direction) in given
        if subframe <= 0 and direction in (0, 1)
    }


def _setting_violations(
    commands: _Commands, config: ChirpConfig, board: Board
) -> Iterator[Violation]:
    bins = {"range": config.padded_samples, "Doppler": doppler_bins(config, board)}
    for way, cfar in _by_direction(commands, "cfarCfg").items():
        window, guard = cfar.numbers(5)[3:]
        if 2 * (window + guard) >= bins[way]:
            problem = f"{cfar.place}: window and guard do not fit the {bins[way]} {way} bins"
            remedy = f"keep their sum below {bins[way] // 2}, or use more samples and loops"
            yield Violation("demo-cfar", f"{problem}; {remedy}")
        if window == 2 and board.demo == "xWR64xx":
            yield Violation("demo-cfar", f"{cfar.place}: the demo refuses a window of 2; give 4")

    first, last, averaged = (setting(commands, "calibDcRangeSig", index) for index in (2, 3, 4))
    if not (last - 32 < first <= 0 <= last and averaged > 0 and int(averaged).bit_count() == 1):
        remedy = "give `calibDcRangeSig -1 0 -5 8 256`"
        yield Violation("demo-lines", f"the demo refuses these DC removal settings; {remedy}")
    if not _takes_threshold(int(setting(commands, "adcbufCfg", 4)), config, board):
        yield Violation("demo-samples", "the demo refuses this last value of adcbufCfg; give 1")
    row_mask = {"xWR16xx": 0b11, "xWR68xx": 0b101}.get(board.demo)
    if setting(commands, "bpmCfg", 1) and set(config.tx_masks) != {row_mask}:
        remedy = f"give every chirp the TX mask {row_mask}" if row_mask else "this demo has none"
        yield Violation("demo-transmitters", f"bpmCfg switches on BPM; {remedy}")


def _takes_threshold(chirps: int, config: ChirpConfig, board: Board) -> bool:
    """Whether the ADC's buffer may collect this many chirps at a time; 0 lets the demo choose."""
    if board.demo != "xWR16xx":
        return chirps == 1
    fitting = _ADC_BUFFER_BYTES // config.chirp_bytes
    most = 8 if fitting >= config.chirps_per_frame else fitting
    return chirps == 0 or (0 < chirps <= max(most, 1) and config.chirps_per_frame % chirps == 0)


def _low_power_violations(commands: _Commands, config: ChirpConfig) -> Iterator[Violation]:
    if low_power.is_in_cabin(commands):
        problem = "runningMode is a command of the in-cabin demo"
        yield Violation("demo-lines", f"{problem}; give `output: in_cabin`")
    elif not last_of(commands, "antGeometryBoard") and not all(
        last_of(commands, name) for name in _LOW_POWER_GEOMETRY
    ):
        remedy = "add `antGeometryBoard xWRL6844EVM`"
        yield Violation("demo-lines", f"the demo insists on the antennas' geometry; {remedy}")
    if setting(commands, "chirpTimingCfg", 1) > 63:
        yield Violation("demo-samples", "chirpTimingCfg skips too many samples; give at most 63")
    loops = config.chirps_per_frame // max(config.tx_masks[0].bit_count(), len(config.tx_masks))
    if setting(commands, "clutterRemoval") and loops.bit_count() != 1:
        problem = f"clutter removal is on, with {loops} chirps for each transmitter"
        yield Violation("demo-loops", f"{problem}; give a power of two")
    cube_bytes = config.frame_bytes // config.samples * config.padded_samples
    if cube_bytes > _LOW_POWER_L3_BYTES:
        yield _no_room("the frame", cube_bytes, _LOW_POWER_L3_BYTES)
