"""Fits the one-spring model to the radar's motion, which weighs the passenger (IEE V).

The passenger moves against the car as m z'' + D z' + S z = -m a, and the radar sees a fixed share
of z. The mass is the one whose z best explains the radar's motion. The paper's cost assumes
sinusoidal breathing; this one weights each frequency by what the model leaves there, so that
breathing and heartbeat of any shape count for little.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, optimize, signal

from dsp.filters import MAX_CUTOFF
from dsp.published.base import SeatFit, Step, setting
from dsp.signals import FloatArray, Span, Waveform

_MAX_FIT_S = 120.0
_MAX_HZ = 40.0
_MAX_SPREAD = 0.10  # half the 95 % interval, as a share of the mass; beyond it no mass is given


@dataclass(frozen=True)
class Seat(Step):
    """A seat's spring and damper, and the masses that may sit on it."""

    stiffness_n_m: float = setting(50_000.0, 100, 1e7)
    damping_n_s_m: float = setting(265.0, 1, 1e5)
    fit_damping: bool = True  # from that value on; a wrong one adds bounce at the resonance
    min_mass_kg: float = setting(3.0, 0.1, 1000)
    max_mass_kg: float = setting(260.0, 0.1, 1000)

    def __post_init__(self) -> None:
        if self.min_mass_kg >= self.max_mass_kg:
            raise ValueError("min_mass_kg must be below max_mass_kg")

    def bounce_m(self, vertical: Waveform, mass_kg: float) -> FloatArray:
        """z from rest, for an acceleration without gravity."""
        settling_s = min(60.0, 16 * mass_kg / self.damping_n_s_m)
        size = fft.next_fast_len(len(vertical) + round(settling_s * vertical.rate_hz), real=True)
        s = 2j * np.pi * fft.rfftfreq(size, 1 / vertical.rate_hz)
        response = -mass_kg / (mass_kg * s**2 + self.damping_n_s_m * s + self.stiffness_n_m)
        bounce = fft.irfft(fft.rfft(vertical.values, size) * response, size)
        return np.asarray(bounce[: len(vertical)])

    def bounce_at(self, vertical: Waveform, mass_kg: float, times_s: FloatArray) -> FloatArray:
        """z and z' at the radar's frames. A little of z' stands for a small error in alignment."""
        bounce = self.bounce_m(vertical, mass_kg)
        both = (bounce, np.gradient(bounce) * vertical.rate_hz)
        return np.array([np.interp(times_s, vertical.times_s, part, 0, 0) for part in both])


class MassFit:
    """The weighted least-squares fit over the stretch of strongest vibration of a recording.

    Args:
        seat: The constants to start from.
        motion: (frames, tracks), each of which holds its own share of the bounce.
        vertical: The acceleration of the seat's base, without gravity.
        envelope: For each frame, a known factor on that share.
        min_hz: Lower frequencies are left out of the fit.
        min_explained: The share of the weighted motion that the model must explain to give a mass.
    """

    def __init__(
        self,
        seat: Seat,
        motion: Waveform,
        vertical: Waveform,
        envelope: FloatArray | None = None,
        min_hz: float = 0.3,
        min_explained: float = 0.25,
    ) -> None:
        span = strongest_vibration(vertical.crop(motion.span))
        part = motion.crop(span)
        self.seat, self._vertical, self._times_s = seat, vertical.crop(span), part.times_s
        self._whole_vertical, self._all_times_s = vertical, motion.times_s
        self._min_explained = min_explained
        self._envelope = np.ones(len(part))
        if envelope is not None:
            self._envelope = replace(motion, values=envelope).crop(span).values
        self._taper = signal.windows.hann(len(part))
        hz = fft.rfftfreq(len(part), 1 / part.rate_hz)
        self._band = (hz > min_hz) & (hz < min(_MAX_HZ, MAX_CUTOFF * vertical.rate_hz))
        self._tracks = self._spectra(signal.detrend(part.values.T))
        self._weights = np.ones(self._tracks.shape[1])

    def _spectra(self, rows: FloatArray) -> np.ndarray:
        return np.asarray(fft.rfft(rows * self._taper)[:, self._band])

    def _design(self, mass_kg: float) -> np.ndarray:
        """Spectra of z, z' and the two free swings that unknown starting conditions leave."""
        seat = self.seat
        poles = np.roots([mass_kg, seat.damping_n_s_m, seat.stiffness_n_m]).astype(complex)
        swings = np.exp(poles[:, None] * (self._times_s - self._times_s[0]))
        seen = seat.bounce_at(self._vertical, mass_kg, self._times_s) * self._envelope
        return self._spectra(np.r_[seen, swings.real + swings.imag])

    def _fit(self, design: np.ndarray, tracks: np.ndarray) -> tuple[FloatArray, FloatArray]:
        """The coefficients, and the power left at each frequency."""
        weighted = design.conj() * self._weights
        normal = (weighted @ design.T).real
        scale = 1 / np.sqrt(np.diag(normal) + 1e-300)[:, None]
        moments = scale * (weighted @ tracks.T).real
        solution = scale * np.linalg.lstsq(scale * normal * scale.T, moments, rcond=1e-10)[0]
        return solution, (np.abs(tracks - solution.T @ design) ** 2).sum(axis=0)

    def _cost(self, design: np.ndarray) -> float:
        return float(self._fit(design, self._tracks)[1] @ self._weights)

    def _reweigh(self, power: FloatArray) -> None:
        smooth = ndimage.convolve1d(power, np.full(9, 1 / 9), mode="mirror")
        self._weights = 1 / (smooth + 1e-14 * smooth.max() + 1e-100)

    def seen(self, mass_kg: float) -> FloatArray:
        """Return each track's share of this mass's bounce, as (all frames, tracks)."""
        gains = self._fit(self._design(mass_kg), self._tracks)[0][:2]
        return self.seat.bounce_at(self._whole_vertical, mass_kg, self._all_times_s).T @ gains

    def _refine(self, mass_kg: float) -> tuple[float, float]:
        """The best mass near this one, and its cost. The best damping is left in `seat`."""
        start = self.seat

        def cost(logs: FloatArray) -> float:
            factor = np.exp(logs[1]) if start.fit_damping else 1.0
            self.seat = replace(start, damping_n_s_m=start.damping_n_s_m * factor)
            return self._cost(self._design(mass_kg * np.exp(logs[0])))

        first = [[0, 0], [0.05, 0], [0, 0.4]]
        options = {"initial_simplex": first, "xatol": 5e-3, "fatol": np.inf, "maxfev": 80}
        found = optimize.minimize(
            cost, first[0], method="Nelder-Mead", bounds=[(-0.7, 0.7), (-2, 2)], options=options
        )
        return mass_kg * float(np.exp(found.x[0])), cost(found.x)

    def solve(self) -> SeatFit:
        """Search a grid of masses, then refine the best one together with the damping."""
        weak = SeatFit(None, why_missing="the vibration is too weak to tell the mass")
        if self._band.sum() < 20:
            return weak
        masses_kg = np.geomspace(self.seat.min_mass_kg, self.seat.max_mass_kg, 48)
        designs = [self._design(mass_kg) for mass_kg in masses_kg]
        power = total = (np.abs(self._tracks) ** 2).sum(axis=0)
        for _ in range(2):
            self._reweigh(power)
            best = int(np.argmin([self._cost(design) for design in designs]))
            power = self._fit(designs[best], self._tracks)[1]
        mass_kg = float(masses_kg[best])
        for _ in range(2):
            self._reweigh(power)
            mass_kg, min_cost = self._refine(mass_kg)
            power = self._fit(self._design(mass_kg), self._tracks)[1]
        if min_cost >= (1 - self._min_explained) * (total @ self._weights):
            return weak
        if not 1.01 * masses_kg[0] < mass_kg < masses_kg[-1] / 1.01:
            return SeatFit(None, why_missing="no mass within the limits fits this seat's constants")
        rise = np.mean([self._cost(self._design(mass_kg * k)) for k in (0.98, 1.02)]) - min_cost
        # The taper leaves about half the frequencies independent, each with two degrees of freedom.
        spread = 1.96 * 0.02 * np.sqrt(min_cost / self._band.sum() / max(float(rise), 1e-300))
        if spread > _MAX_SPREAD:
            return weak
        return SeatFit(mass_kg, (mass_kg * float(1 - spread), mass_kg * float(1 + spread)))


def strongest_vibration(vertical: Waveform) -> Span:
    """Return the stretch, of at most two minutes, with the most acceleration."""
    size = min(len(vertical), round(_MAX_FIT_S * vertical.rate_hz))
    energy = np.cumsum(np.r_[0, vertical.values**2])
    start_s = vertical.start_s + int(np.argmax(energy[size:] - energy[:-size])) / vertical.rate_hz
    return Span(start_s, start_s + size / vertical.rate_hz)
