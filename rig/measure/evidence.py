"""What metrics are measured from: an aligned recording, its references and the chain's output."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

from dsp import references
from dsp.estimates import ReferenceRates, VitalSigns, Windowing
from dsp.frontend import as_radar_signal
from dsp.signals import (
    RadarSignal,
    Readings,
    Recording,
    Span,
    Stream,
    StreamData,
    StreamKind,
    Waveform,
)
from instruments.base.errors import InputError
from rig.measure.outputs import Outputs
from rig.measure.references import from_events, from_readings, with_planned_pauses
from rig.measure.under_test import chain_in_force
from rig.model import updated
from rig.plan.chain import Chain
from rig.plan.scenario import Scenario
from rig.results.record import StreamQuality

_Result = TypeVar("_Result")


def radar_streams(chain: Chain, recording: Recording) -> list[Stream]:
    """List the samples, clouds and reports of `chain.radar`, or else of every radar."""
    return [
        stream
        for stream in recording.streams
        if stream.kind in ("radar", "point_cloud") or stream.kind.startswith("reported_")
        if chain.radar is None or f"{stream.name}.".startswith(f"{chain.radar}.")
    ]


class Evidence:
    """A scenario with its recording. Times run from 0 to the scenario's `duration_s`.

    Args:
        scenario: What was planned, with its chain and limits.
        recording: The aligned streams.
        quality: For each device, its lost samples and its alignment.
    """

    outputs: Outputs
    """What the thing under test gave. Absent until `rig.measure.estimator.run_chain` has run."""

    def __init__(
        self, scenario: Scenario, recording: Recording, quality: Sequence[StreamQuality] = ()
    ) -> None:
        self.radar_streams = radar_streams(scenario.chain, recording)
        kinds = {stream.kind for stream in self.radar_streams}
        self.scenario = updated(scenario, chain=chain_in_force(scenario, kinds))
        self.recording = recording
        self.quality = tuple(quality)
        self.span = Span(0.0, scenario.duration_s)
        self.windowing = Windowing(**scenario.windows.model_dump(), span=self.span)
        self._cache: dict[Callable[[Evidence], Any], Any] = {}

    @property
    def vitals(self) -> VitalSigns:
        return self.outputs.vitals

    @property
    def replayed(self) -> bool:
        """True where the scenario's occupant and events did not make this recording."""
        return self.scenario.replay is not None

    def cached(self, compute: Callable[[Evidence], _Result]) -> _Result:
        """Return `compute(self)`, computed on the first call only, so that segments share it."""
        if compute not in self._cache:
            self._cache[compute] = compute(self)
        result: _Result = self._cache[compute]
        return result

    @cached_property
    def radars(self) -> dict[str, RadarSignal]:
        """Each radar's signal, cut to the scenario, which leaves out the marker's reflector."""
        streams = self.recording.of_kind("radar")
        radars = {s.name: as_radar_signal(s.data).crop(self.span) for s in streams if len(s.data)}
        return {name: radar for name, radar in radars.items() if len(radar)}

    @cached_property
    def radar_names(self) -> list[str]:
        return [stream.name for stream in self.recording.of_kind("radar")]

    @cached_property
    def radar_name(self) -> str:
        """The name of the radar under test."""
        return self.scenario.chain.radar_under_test(self.radar_names)

    @cached_property
    def radar(self) -> RadarSignal | None:
        """The signal of the radar under test. None if it gave no frames."""
        name, names = self.radar_name, self.radar_names
        if names and name not in names and not self.radar_streams:
            raise InputError(f"chain.radar is `{name}`, but the radars are: {', '.join(names)}")
        return self.radars.get(name)

    @cached_property
    def imu(self) -> Waveform | None:
        return self.recording.first("acceleration", Waveform)

    @cached_property
    def heart_reference(self) -> ReferenceRates | None:
        return self.heart_reference_of(None)

    @cached_property
    def breathing_reference(self) -> ReferenceRates | None:
        return self.breathing_reference_of(None)

    def heart_reference_of(self, seat: str | None) -> ReferenceRates | None:
        """Derive heart rates from the seat's best source. For seat None, take the first one."""
        windows = self.windowing.heart(self.span)
        if isinstance(ecg := self._reference("ecg", seat), Waveform):
            return from_events("heart_rate", references.heart_reference(ecg, windows))
        if isinstance(beats := self._reference("beats", seat), Readings):
            found = references.heart_reference_from_beats(beats.times_s, windows)
            return from_events("heart_rate", found)
        return self._reference_of_rates("heart_rate", seat, windows)

    def breathing_reference_of(self, seat: str | None) -> ReferenceRates | None:
        windows = self.windowing.breathing(self.span)
        if isinstance(belt := self._reference("respiration", seat), Waveform):
            found = from_events("breathing_rate", references.breathing_reference(belt, windows))
            return with_planned_pauses(found, self.scenario, seat)
        return self._reference_of_rates("breathing_rate", seat, windows)

    def _reference_of_rates(
        self, rate: StreamKind, seat: str | None, windows: Sequence[Span]
    ) -> ReferenceRates | None:
        rates = self._reference(rate, seat)
        return from_readings(rate, rates, windows) if isinstance(rates, Readings) else None

    def _reference(self, kind: StreamKind, seat: str | None) -> StreamData | None:
        streams = self.recording.of_kind(kind)
        return next((s.data for s in streams if seat in (None, s.seat) and len(s.data)), None)

    @cached_property
    def timed(self) -> tuple[StreamQuality, ...]:
        """The devices whose timing matters. A supply's power is compared with no other stream."""
        supplies = {stream.name.partition(".")[0] for stream in self.recording.of_kind("power")}
        return tuple(each for each in self.quality if each.device not in supplies)

    @cached_property
    def alignment_uncertainty_s(self) -> float:
        """Bound on the timing error of the worst-aligned stream, where one is known."""
        return max((stream.uncertainty_s or 0.0 for stream in self.timed), default=0.0)
