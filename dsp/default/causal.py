"""The default chain on frames as they come."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.chain import estimate_vitals
from dsp.estimates import RateWindow, Windowing
from dsp.signals import ComplexArray, FloatArray, RadarSignal, Span, Waveform

_HISTORY_S = 40.0
_SETTLING_S = 1.0  # the last beat or breath is seen only once it is over
_WINDOWS = Windowing()


@dataclass(frozen=True)
class LiveVitals:
    """What was known at `time_s`, counted from the first frame pushed."""

    time_s: float
    presence: bool
    heart_rate: RateWindow | None  # None until a whole window has arrived
    breathing_rate: RateWindow | None
    holding_breath: bool = False
    range_m: float | None = None


class CausalChain:
    """Gives a reading every `update_s`, from the last 40 s of frames and from nothing later."""

    def __init__(
        self,
        frame_rate_hz: float,
        *,
        bin_length_m: float | None = None,
        first_bin_m: float = 0.0,
        update_s: float = 2.0,
    ) -> None:
        if not (frame_rate_hz > 0 and update_s > 0):
            raise ValueError("frame_rate_hz and update_s must be above zero")
        self._rate_hz, self._bin_length_m, self._first_bin_m = (
            frame_rate_hz,
            bin_length_m,
            first_bin_m,
        )
        self._frames_per_update = max(1, round(update_s * frame_rate_hz))
        self._blocks: list[ComplexArray] = []
        self._frames = 0
        self._imu: Waveform | None = None

    @property
    def heart_delay_s(self) -> float:
        """From the middle of a reading's window to the reading."""
        return _WINDOWS.heart_s / 2 + _SETTLING_S

    @property
    def breathing_delay_s(self) -> float:
        return _WINDOWS.breathing_s / 2 + _SETTLING_S

    def push_imu(self, acceleration: FloatArray, rate_hz: float) -> None:
        """The next (samples, 3) in m/s². The first must date from the first frame, within 0.1 s."""
        held = self._imu or Waveform(acceleration[:0], rate_hz)
        imu = Waveform(np.concatenate([held.values, acceleration]), rate_hz, held.start_s)
        self._imu = imu.crop(Span(self._frames / self._rate_hz - _HISTORY_S - 2, np.inf))

    def push(self, iq: ComplexArray) -> LiveVitals | None:
        """Take the next (frames, bins, channels), with NaN or zeros for a lost frame.

        Returns a reading if one fell due. A caller that is behind gets only the latest.
        """
        if not len(iq):
            return None
        self._blocks.append(np.array(iq, np.complex64))
        before, self._frames = self._frames, self._frames + len(iq)
        late = self._frames % self._frames_per_update
        if self._frames - late <= before:
            return None
        kept = np.concatenate(self._blocks)[-round(_HISTORY_S * self._rate_hz) - late :]
        self._blocks = [kept]
        radar = RadarSignal(
            kept[: len(kept) - late],
            self._rate_hz,
            start_s=(self._frames - len(kept)) / self._rate_hz,
            bin_length_m=self._bin_length_m,
            first_bin_m=self._first_bin_m,
        )
        return self._read(radar)

    def _read(self, radar: RadarSignal) -> LiveVitals:
        now_s = radar.span.end_s
        end_s = now_s - _SETTLING_S
        # With this step, the last heart window and the only breathing window end together.
        span = Span(end_s - _WINDOWS.breathing_s, end_s)
        windowing = Windowing(step_s=_WINDOWS.breathing_s - _WINDOWS.heart_s, span=span)
        imu = self._imu.crop(Span(0, now_s)) if self._imu else None
        vitals = estimate_vitals(radar, windowing, imu)
        heart, breathing = vitals.heart_rate[-1], vitals.breathing_rate[-1]
        return LiveVitals(
            now_s,
            vitals.presence,
            heart if heart.start_s > -1e-6 else None,
            breathing if breathing.start_s > -1e-6 else None,
            any(hold.end_s >= end_s for hold in vitals.breath_holds),
            vitals.range_m,
        )
