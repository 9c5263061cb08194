"""A BITalino's recorded bytes, placed on its own clock."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import minimum_filter1d

from dsp.signals import FloatArray, Recording, Stream, StreamKind, Waveform
from instruments.base.protocols import Decoded, RawCapture
from instruments.phantom import phantom_streams
from instruments.plux import frames
from instruments.plux.bitalino import Wiring
from instruments.transports.streams import arrivals, with_gaps

ECG_SPAN_MV = 3.0  # 3.3 V over a gain of 1100
BELT_SPAN_PCT = 100.0
INPUT_SPAN_V = 3.3

_FLOOR_S = 8.0  # the link's shortest delay is taken over this long
_FLOOR_STAMPS = 40
_FLOOR_ERROR_S = 0.005
_WORST_DRIFT = 500e-6
_MAX_CHANCE = 1e-7
_MISCOUNT_S = 0.025


def decode(raw: RawCapture) -> Decoded:
    """Decode recorded BITalino frames, as `DeviceEntry.decode` describes."""
    wiring = Wiring(**raw.settings)
    data, channels = raw.path.read_bytes(), wiring.channels
    starts = frames.find_frames(data, len(channels))
    found = frames.unpack(data, starts, len(channels))
    steps = np.concatenate([[0], frames.sequence_steps(found)])[: len(starts)]
    last, host_s = arrivals(raw, starts + frames.frame_bytes(len(channels)))

    warnings = []
    lap_s = frames.SEQUENCE_MODULUS / wiring.rate_hz
    for stamp, laps in hidden_laps(np.cumsum(steps)[last] / wiring.rate_hz, host_s, lap_s):
        # A longer loss usually leaves a remainder in the sequence, which gives its exact place.
        place = int(last[stamp]) + 1
        place += int(np.argmax(steps[place : place + wiring.rate_hz] > 1))
        steps[place] += laps * frames.SEQUENCE_MODULUS
        warnings.append(
            f"{laps * frames.SEQUENCE_MODULUS} frames that the sequence number cannot show were "
            f"lost about {steps[:place].sum() / wiring.rate_hz:.1f} s into the stream, "
            "going by the arrival times"
        )
    indices = np.cumsum(steps)
    faults = _miscount(indices[last] / wiring.rate_hz, host_s) if (steps > 1).any() else ()

    def stream(name: str, kind: StreamKind, values: FloatArray, unit: str = "") -> Stream:
        return Stream(name, kind, Waveform(with_gaps(indices, values), wiring.rate_hz, unit=unit))

    def centred(channel: int) -> FloatArray:
        return found.analog[:, channels.index(channel)] / 1024 - 0.5

    streams = []
    if wiring.ecg_channel:
        streams.append(stream("ecg", "ecg", centred(wiring.ecg_channel) * ECG_SPAN_MV, "mV"))
    if wiring.belt_channel:
        span = -BELT_SPAN_PCT if wiring.belt_inverted else BELT_SPAN_PCT
        streams.append(stream("belt", "respiration", centred(wiring.belt_channel) * span, "%"))
    if wiring.phantom_channel:
        position = with_gaps(indices, centred(wiring.phantom_channel) * BELT_SPAN_PCT)
        sync = None
        if wiring.sync_channel:
            volts = (centred(wiring.sync_channel) + 0.5) * INPUT_SPAN_V
            sync = Waveform(with_gaps(indices, volts), wiring.rate_hz, unit="V")
        streams += phantom_streams(Waveform(position, wiring.rate_hz, unit="%"), sync)
    if wiring.marker_input:
        level = found.digital[:, wiring.marker_input - 1].astype(np.float64)
        streams.append(stream("marker", "marker_level", level))
    return Decoded(
        Recording("bitalino", tuple(streams), tuple(warnings)),
        device_s=indices[last] / wiring.rate_hz,
        host_s=host_s,
        samples=int(indices.max(initial=-1)) + 1,
        lost=int((steps - 1).clip(min=0).sum()),
        device_faults=faults,
    )


def _miscount(device_s: FloatArray, host_s: FloatArray) -> tuple[str, ...]:
    """Four bits cannot tell a repeat from a loss, so the count is held against the host's clock."""
    if len(host_s) < _FLOOR_STAMPS:
        return ()
    first, *_, last = (part.min() for part in np.array_split(host_s - device_s, 4))
    if abs(last - first) < _MISCOUNT_S + _WORST_DRIFT * device_s[-1]:
        return ()
    return (f"after breaks in its sequence, its count of frames is {first - last:+.2f} s out",)


def hidden_laps(device_s: FloatArray, host_s: FloatArray, lap_s: float) -> list[tuple[int, int]]:
    """Whole laps of the sequence number that went missing, as (last stamp before, laps).

    Such a loss makes every later frame look late by the same whole number of laps. So we look
    for a lasting step of that size in the shortest delay. It needs some seconds on either side.
    """
    count = len(host_s)
    if count <= 2 * _FLOOR_STAMPS or host_s[-1] <= host_s[0]:
        return []
    width = max(_FLOOR_STAMPS, round(count * _FLOOR_S / (host_s[-1] - host_s[0]))) | 1
    margin = max(_FLOOR_STAMPS, width // 2)
    delay_s = host_s - device_s
    found, place = [], margin
    while place < count - margin:
        before = minimum_filter1d(delay_s, width, mode="nearest", origin=width // 2)[:-1]
        after = minimum_filter1d(delay_s, width, mode="nearest", origin=-(width // 2))[1:]
        step_s = after - before
        tilt_s = _WORST_DRIFT * device_s
        ever_after = np.minimum.accumulate((delay_s + tilt_s)[::-1])[::-1][1:] - tilt_s[1:]
        lasting = np.minimum(step_s, ever_after - before) > lap_s - _FLOOR_ERROR_S
        if not lasting[place : count - margin].any():
            break
        place += int(np.argmax(lasting[place : count - margin]))
        size_s = float(np.median(step_s[place : place + margin]))
        laps = round(size_s / lap_s)
        whole = laps > 0 and abs(size_s - laps * lap_s) < max(_FLOOR_ERROR_S, lap_s / 4)
        # Where prompt arrivals are rare, a stretch may have none by chance.
        earlier_s = delay_s[max(0, place - 3 * width) : place + 1]
        chance = np.mean(earlier_s >= after[place]) ** min(count - place, 3 * width)
        if whole and chance < _MAX_CHANCE:
            place += int(np.argmax(step_s[place:] > (laps - 0.5) * lap_s))
            found.append((place, laps))
            delay_s[place + 1 :] -= laps * lap_s
            place += 1
        else:
            place += margin
    return found
