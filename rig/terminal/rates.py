"""The radar's rates while it is being recorded, by the causal chain. They reach no verdict."""

from __future__ import annotations

import logging
import time
from typing import TYPE_CHECKING

from dsp.frontend import range_profiles
from dsp.signals import AdcFrames, RadarSignal, Readings, Span, Waveform
from rig.capture.store import decode_device
from rig.station.progress import Moment

if TYPE_CHECKING:
    from dsp.default import CausalChain, LiveVitals
    from dsp.signals import Recording

logger = logging.getLogger(__name__)

_BUSY_SHARE = 0.1  # of real time, so that the recorder keeps the processor
_MIN_PAUSE_S = 1.0
_SETTLED_S = 0.3  # a frame younger than this may still get a late packet
_MAX_BLOCK_S = 30.0


class LiveRates:
    """Estimates rates from what the recorder has written so far, without using the drivers."""

    def __init__(self, radar: str, imu: str | None) -> None:
        self._radar, self._imu = radar, imu
        self._chain: CausalChain | None = None
        self._frames = self._rows = 0
        self._due_s = 0.0
        self._text = ""

    def text(self, moment: Moment) -> str:
        began_s = time.monotonic()
        if began_s >= self._due_s:
            try:
                self._text = self._update(moment) or self._text
            except Exception as error:  # only a display, which must not disturb the capture
                if self._text != (text := f"no live rates: {error}"):
                    logger.info("the live rates failed", exc_info=True)
                self._text = text
            pause_s = (time.monotonic() - began_s) / _BUSY_SHARE
            self._due_s = began_s + max(pause_s, _MIN_PAUSE_S)
        return self._text

    def _update(self, moment: Moment) -> str | None:
        decoded = decode_device(moment.folder, moment.manifest.devices[self._radar])
        streams = decoded.recording.of_kind("radar")
        if not streams:
            return _reported(decoded.recording)
        data = streams[0].data
        assert isinstance(data, AdcFrames | RadarSignal)
        rate_hz, first = data.frame_rate_hz, self._frames
        stop = min(len(data) - round(_SETTLED_S * rate_hz), first + round(_MAX_BLOCK_S * rate_hz))
        if stop <= first:
            return None
        span = Span(data.start_s + first / rate_hz, data.start_s + stop / rate_hz)
        block = range_profiles(data.crop(span)) if isinstance(data, AdcFrames) else data.crop(span)
        if self._chain is None:
            from dsp.default import CausalChain

            self._chain = CausalChain(
                rate_hz, bin_length_m=block.bin_length_m, first_bin_m=block.first_bin_m
            )
        self._frames += len(block)
        if self._imu is not None and len(decoded.host_s):
            radar_zero_s = float((decoded.host_s - decoded.device_s).min()) + data.start_s
            self._push_imu(self._chain, moment, self._imu, radar_zero_s)
        reading = self._chain.push(block.iq)
        return None if reading is None else _describe(reading, self._chain.heart_delay_s)

    def _push_imu(self, chain: CausalChain, moment: Moment, name: str, zero_s: float) -> None:
        """Feed the chain the IMU's new rows, aligned by the host's clock; pad a late start."""
        decoded = decode_device(moment.folder, moment.manifest.devices[name])
        imu = decoded.recording.first("acceleration", Waveform)
        if imu is None or not len(decoded.host_s):
            return
        late_s = float((decoded.host_s - decoded.device_s).min()) + imu.start_s - zero_s
        late = round(late_s * imu.rate_hz)
        rows = [max(row - late, 0) for row in range(self._rows, len(imu) + late)]
        chain.push_imu(imu.values[rows], imu.rate_hz)
        self._rows += len(rows)


def _describe(reading: LiveVitals, delay_s: float) -> str:
    if not reading.presence:
        return "radar: nobody seen"
    heart, breathing = (
        "–" if window is None or window.bpm is None else f"{window.bpm:.0f}"
        for window in (reading.heart_rate, reading.breathing_rate)
    )
    breaths = "holding breath" if reading.holding_breath else f"breathing {breathing}/min"
    return f"radar, {delay_s:.0f} s behind: heart {heart} bpm, {breaths}"


def _reported(recording: Recording) -> str | None:
    heart = recording.first("reported_heart_rate", Readings)
    breathing = recording.first("reported_breathing_rate", Readings)
    if not heart or not breathing:
        return None
    return f"firmware: heart {heart.values[-1]:.0f} bpm, breathing {breathing.values[-1]:.0f}/min"
