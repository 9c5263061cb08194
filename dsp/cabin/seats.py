"""One MIMO radar split into a signal for each seat, after Gharamohammadi (2024), 4.4.1."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dsp.cabin.beams import BODY_LOADING, Beamformer, BeamScanner, beam_weights, covariance
from dsp.cabin.geometry import Zone, array_of, moving_part
from dsp.cabin.interference import without_disturbed_frames
from dsp.signals import ComplexArray, FloatArray, RadarSignal

# Where a trunk can be, from an adult's chest: forward, left, up. Infants lie lower and further on.
_TRUNK_M = np.stack(
    np.meshgrid(
        np.linspace(-0.1, 0.2, 11), np.linspace(-0.14, 0.14, 15), np.linspace(-0.3, 0.06, 7)
    ),
    axis=-1,
).reshape(-1, 3)
_DEPTH_M = 0.12  # the bins this near to the strongest are kept
_AZIMUTHS_DEG = np.arange(-70.0, 70.1, 1.0)


@dataclass(frozen=True)
class SeatBeam:
    signal: RadarSignal  # one channel, and only the bins round the occupant
    range_m: float
    azimuth_deg: float


class CabinScan:
    """The moving echoes of one recording, by range and direction."""

    def __init__(self, radar: RadarSignal, method: Beamformer = "mvdr") -> None:
        self._radar, self._method = radar, method
        self._antennas, self.ranges_m = array_of(radar)
        moving = moving_part(without_disturbed_frames(radar), radar.span)
        if len(moving) < 2:
            raise ValueError("the radar gave no complete frames")
        self._covariances: ComplexArray = covariance(moving)

    def range_azimuth_db(self) -> tuple[FloatArray, FloatArray]:
        """Azimuths, and the spectrum (azimuths, bins) at the best elevation, 0 dB at its peak."""
        ups = np.linspace(-0.6, 0.6, 13)[:, None]
        across = np.sin(np.radians(_AZIMUTHS_DEG)) * np.sqrt(1 - ups**2)
        directions = np.stack(np.broadcast_arrays(across, ups), axis=-1).reshape(-1, 2)
        power = self._power(directions, self._covariances)
        best = power.reshape(len(power), *across.shape).max(axis=1).T
        return _AZIMUTHS_DEG, 10 * np.log10(best / best.max())

    def beam(self, zone: Zone) -> SeatBeam:
        """Steer a beam at the strongest moving echo where the trunk of the zone's occupant can be.

        Raises:
            ValueError: The seat is beyond the radar's range.
        """
        places_m = zone.chest_m + _TRUNK_M @ zone.axes
        distances_m = np.linalg.norm(places_m, axis=1)
        if distances_m.min() > self.ranges_m[-1]:
            raise ValueError(f"the seat lies beyond the radar's {self.ranges_m[-1]:.2f} m")
        directions = places_m[:, ::2] / distances_m[:, None]
        bins = np.abs(distances_m[:, None] - self.ranges_m).argmin(axis=1)
        near = slice(bins.min(), bins.max() + 1)
        power = self._power(directions, self._covariances[near])
        best = power[bins - near.start, np.arange(len(bins))].argmax()

        range_m = float(self.ranges_m[bins[best]])
        kept = np.flatnonzero(np.abs(self.ranges_m - range_m) <= _DEPTH_M)
        weights = beam_weights(
            self._covariances[kept], self._antennas, directions[best], self._method
        )
        iq = np.einsum("tbc,bc->tb", self._radar.iq[:, kept], weights.conj())[..., None]
        signal = replace(self._radar, iq=iq, first_bin_m=self.ranges_m[kept[0]], antennas=None)
        return SeatBeam(signal, range_m, float(np.degrees(np.arctan2(*places_m[best, :2]))))

    def _power(self, directions: FloatArray, covariances: ComplexArray) -> FloatArray:
        scanner = BeamScanner(self._antennas, directions, BODY_LOADING)
        power = scanner.spectrum(covariances, self._method)
        if self._method == "music":  # it has no unit, so lend each range that of delay-and-sum
            power *= scanner.spectrum(covariances, "das") / power.max(axis=1, keepdims=True)
        return power
