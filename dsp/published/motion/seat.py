"""Cancels the seat's bounce with a one-spring model, and weighs the passenger (IEE III and V).

The bounce is cancelled on the I/Q, as in the paper's equation 11, so it may be faster than the
phase can be unwrapped. Where the model finds the bounce depends on its size:

- A heavy passenger bounces by several wavelengths, and the phase shows that directly.
- A baby bounces by a small part of one, as does the furniture in its range bin. The baby's bounce
  alone is modulated by breathing, so it is read from that modulation.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import signal

from dsp.filters import zero_phase
from dsp.published.base import Echo, Motion, Samples, SeatFit
from dsp.published.front.dc import GradientDescent
from dsp.published.front.demodulation import Arctangent
from dsp.published.front.shaking import MIN_IMU_S, vertical_acceleration, without_shaken_clutter
from dsp.published.motion.seat_fit import MassFit, Seat, strongest_vibration
from dsp.signals import FloatArray, Waveform

_VITAL_HZ = 3.0  # a baby's breathing and heartbeat move its I/Q more slowly than this
_MIN_BOUNCE_HZ = 4.0  # clear of that
_MIN_LIGHT_HZ = 7.0  # the lowest resonance that the band above `_MIN_BOUNCE_HZ` shows whole
_MIN_LIGHT_RATE_HZ = 30.0  # the frame rate that such a resonance needs
_MIN_MODULATION_EXPLAINED = 0.05  # a weak echo is mostly noise; the mass's interval judges the rest
_MOST = 0.5  # of a bin's power
_MIN_JOINED_POWER = 0.25  # of the strongest bin's; a weaker one adds more noise than phase
# The first, coarse search. A share is the cosine between the bounce and the line of sight.
_COARSE_MASSES, _COARSE_FRAMES = 24, 1500
_COARSE_SHARES = np.linspace(-1, 1, 21)
_COARSE_DAMPINGS = (1, 4)  # times the given one


@dataclass(frozen=True)
class OneSpring(Seat):
    """Cancels the modelled bounce. The seat's stiffness must be known; the mass is fitted.

    As the first motion step after a demodulation to phase, it works on the I/Q, and demodulates
    that again. Elsewhere it subtracts the bounce from the motion.
    """

    def __call__(self, motion: Motion) -> Motion:
        vertical = vertical_acceleration(motion.imu, motion.waveform())
        if vertical is None:
            return _without_mass(motion, f"it takes {MIN_IMU_S:g} s of accelerometer data")
        if motion.echo is None:
            fit, seen = _weigh(MassFit(self, motion.waveform(), vertical))
            if seen is None:
                return _without_mass(motion, fit.why_missing)
            return replace(motion, values=motion.values - seen, seat=fit)
        if motion.rate_hz < _MIN_LIGHT_RATE_HZ or self._max_light_kg <= self.min_mass_kg:
            return self._cancel_large_bounce(motion, motion.echo.tracks, vertical)
        return self._cancel_any_bounce(motion, motion.echo, vertical)

    @property
    def _max_light_kg(self) -> float:
        """The heaviest passenger whose bounce can be read from the modulation."""
        return min(self.max_mass_kg, self.stiffness_n_m / (2 * np.pi * _MIN_LIGHT_HZ) ** 2)

    def _cancel_any_bounce(self, motion: Motion, echo: Echo, vertical: Waveform) -> Motion:
        """Trust the phase for a heavy passenger, and the modulation for a light one."""
        by_phase = self._cancel_large_bounce(motion, echo.tracks, vertical)
        mass_kg = by_phase.seat.mass_kg if by_phase.seat else None
        if mass_kg is not None and mass_kg > self._max_light_kg:
            return by_phase
        body = without_shaken_clutter(echo.nearby, motion.times_s, vertical)
        breathing = _vital_part(body, motion.rate_hz)
        received, left, slow = (np.var(iq[:, echo.centre]) for iq in (echo.nearby, body, breathing))
        mostly_clutter = left < _MOST * received
        if mostly_clutter or slow > _MOST * left:
            fit, seen = _weigh(self._modulation_fit(motion, body, breathing, vertical))
            if seen is not None:
                values = _joint_phase(_vital_part(_cancelled(body, seen), motion.rate_hz))
                return replace(motion, values=values, seat=fit)
        if not mostly_clutter:  # furniture resonates as a light passenger would
            return by_phase
        why = "the echo that breathes is too weak beside that of the shaking cabin"
        warned = motion.warning(f"one_spring removed only the clutter: {why}")
        return replace(warned, values=_joint_phase(breathing), seat=SeatFit(None, why_missing=why))

    def _cancel_large_bounce(self, motion: Motion, tracks: Samples, vertical: Waveform) -> Motion:
        """Unwrap the phase about a first guess at the bounce, and fit the model to that."""
        guess = self._coarse_bounce(motion, tracks, vertical)
        phase = motion.with_values(guess + Arctangent()(_cancelled(tracks, guess)))
        fit, seen = _weigh(MassFit(self, phase.waveform(), vertical))
        if seen is None:
            return _without_mass(motion, fit.why_missing)
        return replace(motion, values=Arctangent()(_cancelled(tracks, seen)), seat=fit)

    def _coarse_bounce(self, motion: Motion, tracks: Samples, vertical: Waveform) -> FloatArray:
        """Return the bounce, in radians, whose cancelling leaves the least Doppler shift."""
        times_s, best = motion.times_s, np.zeros((len(motion), 1))
        if motion.mm_per_unit is None:
            return best
        span = strongest_vibration(vertical.crop(motion.waveform().span))
        frames = np.flatnonzero((times_s[1:] > span.start_s) & (times_s[1:] < span.end_s))
        frames = frames[:: len(frames) // _COARSE_FRAMES + 1]
        turns = (tracks[frames + 1] * tracks[frames].conj()).sum(axis=1)
        gains = _COARSE_SHARES * 1e3 / motion.mm_per_unit
        masses_kg = np.geomspace(self.min_mass_kg, self.max_mass_kg, _COARSE_MASSES)
        shaking, candidates = vertical.crop(span), []
        for mass_kg, factor in product(masses_kg, _COARSE_DAMPINGS):
            seat = replace(self, damping_n_s_m=factor * self.damping_n_s_m)
            at_frames = seat.bounce_at(shaking, mass_kg, times_s[np.r_[frames, frames + 1]])[0]
            steps_m = at_frames[len(frames) :] - at_frames[: len(frames)]
            stillness = (np.exp(-1j * np.outer(gains, steps_m)) @ turns).real
            candidates.append((stillness.max(), gains[stillness.argmax()], mass_kg, seat))
        _, gain, mass_kg, seat = max(candidates, key=lambda candidate: candidate[0])
        return np.asarray(gain * seat.bounce_at(vertical, mass_kg, times_s)[0][:, None])

    def _modulation_fit(
        self, motion: Motion, body: Samples, breathing: Samples, vertical: Waveform
    ) -> MassFit:
        """A small bounce b adds j b `breathing` to the `body`'s I/Q, in every bin alike."""
        envelope = np.linalg.norm(breathing, axis=1) + 1e-300
        across = (breathing.conj() * body).imag.sum(axis=1) / envelope
        return MassFit(
            replace(self, max_mass_kg=self._max_light_kg),
            motion.with_values(across[:, None]).waveform(),
            vertical,
            envelope,
            min_hz=_MIN_BOUNCE_HZ,
            min_explained=_MIN_MODULATION_EXPLAINED,
        )


def _weigh(problem: MassFit) -> tuple[SeatFit, FloatArray | None]:
    """Return the fit and, if it gives a mass, the bounce that each track sees."""
    fit = problem.solve()
    return fit, None if fit.mass_kg is None else problem.seen(fit.mass_kg)


def _cancelled(iq: Samples, bounce_rad: FloatArray) -> Samples:
    """The paper's equation 11."""
    return np.asarray(iq * np.exp(-1j * bounce_rad))


def _vital_part(iq: Samples, rate_hz: float) -> Samples:
    sections = signal.butter(4, _VITAL_HZ, fs=rate_hz, output="sos")
    padding = round(rate_hz)
    return zero_phase(sections, iq.real, padding) + 1j * zero_phase(sections, iq.imag, padding)


def _joint_phase(iq: Samples) -> FloatArray:
    """Return one phase, (frames, 1), for several bins, so that one of them may fade."""
    powers = iq.var(axis=0)
    arcs = GradientDescent()(iq[:, powers >= _MIN_JOINED_POWER * powers.max()])
    turns = (arcs[1:] * arcs[:-1].conj()).sum(axis=1)
    return np.asarray(np.r_[0, np.cumsum(np.angle(turns))][:, None])


def _without_mass(motion: Motion, why: str) -> Motion:
    warned = motion.warning(f"one_spring cancelled nothing: {why}")
    return replace(warned, seat=SeatFit(None, why_missing=why))
