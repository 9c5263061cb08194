"""The rates of several occupants on one MIMO radar, each against its own reference."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.cabin.seats import CabinScan, SeatBeam
from dsp.signals import Span
from rig.measure.cabin import asked_for, exact, seat_zones, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.measure.metrics.vitals.rates import (
    BREATHING_SOURCES,
    HEART_SOURCES,
    compare,
    rate_metrics,
)
from rig.measure.outputs import Outputs
from rig.plan.cabin import Seat
from rig.plan.layout import SEATS_M

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_METRICS = {
    seat: (
        Metric(f"{seat}.azimuth_deg", "°", "Angle of the seat's strongest moving echo", ("radar",)),
        Metric(f"{seat}.range_m", "m", "Range of the seat's strongest moving echo", ("radar",)),
        *rate_metrics(f"{seat}.heart_rate", HEART_SOURCES),
        *rate_metrics(f"{seat}.breathing_rate", BREATHING_SOURCES),
    )
    for seat in SEATS_M
}


@dataclass(frozen=True)
class _Cabin:
    seen: dict[Seat, tuple[SeatBeam, Outputs]]
    unseen: dict[Seat, MetricResults]
    series: dict[str, NDArray[Any]]


def _asked_seats(evidence: Evidence) -> list[Seat]:
    return [seat for seat in SEATS_M if asked_for(evidence, f"{seat}.")]


def _estimate_per_seat(evidence: Evidence) -> _Cabin:
    from rig.measure.estimator import outputs_of_chain

    seats, chain = _asked_seats(evidence), evidence.scenario.chain

    def nothing(why: str, invalid: bool = True) -> _Cabin:
        return _Cabin({}, {seat: unmeasured(_METRICS[seat], why, invalid) for seat in seats}, {})

    if not chain.needs_radar:
        return nothing(f"the chain {chain.label} reports one occupant's rates, with no seat")
    if evidence.radar is None:
        return nothing("the radar gave no frames", invalid=False)
    try:
        scan = CabinScan(evidence.radar, evidence.scenario.sensing.beamformer)
    except ValueError as error:
        return nothing(str(error))
    azimuths_deg, map_db = scan.range_azimuth_db()
    extent = np.array([*azimuths_deg[[0, -1]], *scan.ranges_m[[0, -1]]])
    cabin = _Cabin({}, {}, {"seats.map_db": map_db.astype(np.float32), "seats.extent": extent})
    zones = seat_zones(evidence)
    for seat in seats:
        try:
            beam = scan.beam(zones[seat])
        except ValueError as error:
            cabin.unseen[seat] = unmeasured(_METRICS[seat], str(error))
            continue
        outputs = outputs_of_chain(
            chain, beam.signal, evidence.recording, evidence.windowing, evidence.imu
        )
        cabin.seen[seat] = beam, outputs
        cabin.series[f"{seat}.place"] = np.array([beam.azimuth_deg, beam.range_m])
    return cabin


def _references(evidence: Evidence) -> dict[str, Any]:
    """By the prefix of the metrics that each is for."""
    found = {}
    for seat in _asked_seats(evidence):
        found[f"{seat}.heart_rate"] = evidence.heart_reference_of(seat)
        found[f"{seat}.breathing_rate"] = evidence.breathing_reference_of(seat)
    return found


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not _asked_seats(evidence):
        return MetricResults()
    cabin, references = evidence.cached(_estimate_per_seat), evidence.cached(_references)
    parts = [MetricResults(series=cabin.series), *cabin.unseen.values()]
    for seat, (beam, outputs) in cabin.seen.items():
        vitals = outputs.vitals
        place = {f"{seat}.azimuth_deg": beam.azimuth_deg, f"{seat}.range_m": beam.range_m}
        nobody = Value(None, "the chain found nobody in this seat")
        parts.append(
            MetricResults({k: exact(v) if vitals.presence else nobody for k, v in place.items()})
        )
        for name in ("heart_rate", "breathing_rate"):
            prefix = f"{seat}.{name}"
            if (reference := references[prefix]) is not None:
                parts.append(compare(prefix, outputs, reference, evidence, span))
            elif asked_for(evidence, prefix):
                why = f"no reference belongs to this seat; give one `seat: {seat}` in the bench"
                parts.append(unmeasured(rate_metrics(prefix, ()), why))
    return MetricResults.merged(parts)


METRIC_GROUP = MetricGroup(tuple(metric for seat in SEATS_M for metric in _METRICS[seat]), _measure)
