"""What really happened in a scene. It tests the rig, and never reaches a verdict."""

from __future__ import annotations

from dataclasses import dataclass

from dsp.signals import FloatArray, Span


def _rate_bpm(events_s: FloatArray, span: Span) -> float | None:
    inside = events_s[(events_s >= span.start_s) & (events_s < span.end_s)]
    return 60 * (len(inside) - 1) / float(inside[-1] - inside[0]) if len(inside) > 1 else None


@dataclass(frozen=True)
class OccupantTruth:
    """Times are scenario time; the place is the chest's, seen from the cabin's `mount`."""

    seat: str
    kind: str
    mass_kg: float
    beats_s: FloatArray  # R peaks
    breaths_s: FloatArray  # ends of breathing in
    holds: tuple[Span, ...]
    movements: tuple[Span, ...]
    range_m: float
    azimuth_deg: float

    def heart_rate_bpm(self, span: Span) -> float | None:
        return _rate_bpm(self.beats_s, span)

    def breathing_rate_bpm(self, span: Span) -> float | None:
        return _rate_bpm(self.breaths_s, span)


@dataclass(frozen=True)
class Truth:
    occupants: tuple[OccupantTruth, ...]

    @property
    def first(self) -> OccupantTruth:
        return self.occupants[0]

    @property
    def seats(self) -> dict[str, OccupantTruth]:
        return {occupant.seat: occupant for occupant in self.occupants}
