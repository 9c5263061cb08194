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
    """One reading of the causal chain.

    Attributes:
        time_s: When it was made, counted from the first frame pushed.
        presence: Whether a living target was found.
        heart_rate: The latest heart window.
        breathing_rate: The latest breathing window.
        holding_breath: Whether a breath-hold is going on.
        range_m: Range of the target, if known.
    """

    time_s: float
    presence: bool
    heart_rate: RateWindow | None  # None until a whole window has arrived
    breathing_rate: RateWindow | None
    holding_breath: bool = False
    range_m: float | None = None


class CausalChain:
    """Runs the default chain on live frames, using the last 40 s and nothing later.

    Args:
        frame_rate_hz: Frames per second.
        bin_length_m: Spacing of the range bins, if known.
        first_bin_m: Range of bin 0.
        update_s: Time between readings.

    Raises:
        ValueError: `frame_rate_hz` or `update_s` is not above zero.
    """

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
        self._rate_hz = frame_rate_hz
        self._bin_length_m = bin_length_m
        self._first_bin_m = first_bin_m
        self._frames_per_update = max(1, round(update_s * frame_rate_hz))
        self._blocks: list[ComplexArray] = []
        self._frames = 0
        self._imu: Waveform | None = None

    @property
    def heart_delay_s(self) -> float:
        """The time from the middle of a heart window to its reading."""
        return _WINDOWS.heart_s / 2 + _SETTLING_S

    @property
    def breathing_delay_s(self) -> float:
        """The time from the middle of a breathing window to its reading."""
        return _WINDOWS.breathing_s / 2 + _SETTLING_S

    def push_imu(self, acceleration: FloatArray, rate_hz: float) -> None:
        """Add accelerometer samples, for vibration cancelling.

        Args:
            acceleration: The next (samples, 3) in m/s². The first sample ever pushed must be within
                0.1 s of the first frame.
            rate_hz: Samples per second.
        """
        held = self._imu or Waveform(acceleration[:0], rate_hz)
        imu = Waveform(np.concatenate([held.values, acceleration]), rate_hz, held.start_s)
        self._imu = imu.crop(Span(self._frames / self._rate_hz - _HISTORY_S - 2, np.inf))

    def push(self, iq: ComplexArray) -> LiveVitals | None:
        """Add radar frames, and compute a reading if one is due.

        Args:
            iq: The next (frames, bins, channels), with NaN or zeros for a lost frame.

        Returns:
            The reading, or None if none is due. If several are due, only the latest.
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
