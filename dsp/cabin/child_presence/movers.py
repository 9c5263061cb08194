"""The first half of child presence: what moves slowly, in any beam and at any range.

The threshold for each range follows Achinuhu and Hsiao (2020), 6.3.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import fft, special

from dsp.cabin.child_presence.separation import ClutterFilter, FastMotionFilter, beams_of
from dsp.cabin.child_presence.windows import MotionScan, Threshold, Window, windows
from dsp.cabin.interference import MIN_BINS
from dsp.signals import BoolArray, ComplexArray, FloatArray, RadarSignal

MAX_SCAN_S = 12.0
MAX_MOVERS = 5
NOISE_FROM = 0.2  # of the frame rate: faster lines give the level of the noise
_BAND_HZ, _STRETCH_HZ = (0.15, 1.25), 0.3  # breathing, and how much of that band one rate fills
_FAST_FROM_HZ = 1.4
_IN_STEP_TO_HZ = 2.0  # movers are told apart by their spectra up to here
_TAPERED_SHARE = 0.1  # of a window, at each end
_NOISE_MOVERS_PER_SCAN = 3e-3  # how often noise alone may pass the threshold
_QUIET_BINS = 0.3  # the share of bins that are taken to hold only noise
_OVER_QUIET_SECONDS = 2.0  # in power, since noise with spikes is quieter in most seconds
_FEW_BINS_MARGIN = 2.0  # in power, for the receiver's drift, which only other ranges could cancel
_NEAR_BINS = 3
_TINY = 1e-20


@dataclass(frozen=True)
class Mover:
    """The echo of one moving thing over one window. Powers are those of the breathing band."""

    echo: ComplexArray  # (frames,), without the movers that were found before it
    rate_hz: float
    range_m: float  # NaN where the recording does not say
    bin: int
    over_threshold: float  # its power against the threshold
    over_floor: float  # its unfiltered power against the noise of the quietest ranges
    kept: float  # the share of that power which the filters left
    elsewhere: float  # the share of what moves in step with it that lies at other ranges
    explained: float  # the share of the motion at its range that is in step with it
    filtered: int  # how many directions of fast motion were turned down
    few_bins: bool  # the radar has too few for the search to separate anything
    lost: float  # share of frames that were lost or disturbed


def motion_scans(
    radar: RadarSignal, calibrated: Threshold | None = None
) -> Iterator[MotionScan[Mover]]:
    """Scan each of the radar's `windows` for slow motion above `calibrated` and the noise."""
    beams = beams_of(radar.antennas, radar.iq.shape[2])
    for window in windows(radar, MAX_SCAN_S, calibrated):
        yield scan_window(window, beams, calibrated)


def scan_window(
    window: Window, beams: ComplexArray, calibrated: Threshold | None = None
) -> MotionScan[Mover]:
    """Find the movers of one window: the strongest as it is, then others with it filtered out.

    Args:
        window: The frames.
        beams: From `beams_of`.
        calibrated: Ranges at which no more moves than this are left out.
    """
    search = _Search(window, beams)
    power = search.unfiltered_power.max(axis=1).astype(np.float64)
    threshold = np.maximum(search.min_power, calibrated.power / search.unit if calibrated else 0)
    movers = search.movers(power > threshold)
    return MotionScan(
        window.end_s, window.ranges_m, power * search.unit, threshold * search.unit, movers
    )


def _power(values: ComplexArray) -> FloatArray:
    return np.asarray(values.real**2 + values.imag**2)


def _detrended(frames: ComplexArray) -> ComplexArray:
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, len(frames)), 2))[0].astype(np.complex64)
    flat = frames.reshape(len(frames), -1)
    return np.asarray((flat - trend @ (trend.T @ flat)).reshape(frames.shape))


def _noise_floor(lines: ComplexArray) -> tuple[FloatArray, float]:
    """Estimate the noise of (lines, bins, channels) from its quietest bins.

    Returns:
        Its power, the same for each bin, and how many independent values that rests on.
    """
    by_bin, count = _power(lines).mean(axis=(0, 2)), lines.shape[0] * lines.shape[2]
    live = by_bin[by_bin > 0] if by_bin.any() else by_bin
    quiet = live[live <= np.quantile(live, _QUIET_BINS) * (1 + 3 / np.sqrt(count))]
    return np.full(len(by_bin), quiet.mean() + _TINY), count * len(quiet) / 2


def _own_noise(
    lines: ComplexArray, frames: ComplexArray, rate_hz: float
) -> tuple[FloatArray, float]:
    """Like `_noise_floor` for few bins: a mover may fill them, but hardly every line or second."""
    by_line = np.median(_power(lines), axis=(0, 2)) / np.log(2)
    # Second differences leave the noise, six times over, and little of anything slow.
    roughness = _power(np.diff(frames, 2, axis=0)).mean(axis=2) / (6 * rate_hz)
    seconds = np.array_split(roughness, round(len(frames) / rate_hz))
    by_second = np.median([second.mean(axis=0) for second in seconds], axis=0)
    noise = np.minimum(by_line, _OVER_QUIET_SECONDS * by_second)
    return noise + _TINY, lines.shape[0] * lines.shape[2] / 2


def _range_weights(clutter: ComplexArray) -> ComplexArray:
    """Return (bins, bins): each row adds up the three bins over which one echo spreads."""
    bins = len(clutter)
    if bins < MIN_BINS:
        return np.eye(bins, dtype=np.complex64)
    # The phase from bin to bin depends on the radar's range transform. Static echoes show it.
    step = 0.5 * np.exp(-1j * np.angle(np.vdot(clutter[:-1], clutter[1:])))
    weights = np.eye(bins) + step * np.eye(bins, k=1) + step.conjugate() * np.eye(bins, k=-1)
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True), np.complex64)


class _Search:
    """The spectrum of one window by bin and channel, and the search through it.

    Powers are in `unit`, so that the radar's gain cannot overflow single precision.
    """

    def __init__(self, window: Window, beams: ComplexArray) -> None:
        self._window, self._beams = window, beams
        count, bins, _ = window.frames.shape
        scale = float(np.abs(window.frames).max())
        self._frames = _detrended((window.frames / scale).astype(np.complex64))
        clutter = (window.clutter / scale).astype(np.complex64)
        self._across_bins = _range_weights(clutter)
        self.unit = scale**2

        edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
        taper = np.sin(0.5 * np.pi * np.minimum(1, edge / (_TAPERED_SHARE * count))) ** 2
        taper = (taper / np.sqrt(window.rate_hz * taper @ taper)).astype(np.float32)
        spectrum = fft.fft(self._frames * taper[:, None, None], axis=0)
        lines_hz = np.fft.fftfreq(count, 1 / window.rate_hz)
        self._noisy = np.abs(lines_hz) >= NOISE_FROM * window.rate_hz
        self._fast = np.abs(lines_hz) >= _FAST_FROM_HZ
        band = np.flatnonzero((lines_hz >= _BAND_HZ[0]) & (lines_hz <= _BAND_HZ[1]))
        above = np.flatnonzero((lines_hz > _BAND_HZ[1]) & (lines_hz <= _IN_STEP_TO_HZ))
        self._slow, self._band_lines = np.r_[band, -band, above, -above], len(band)
        width = max(1, round(_STRETCH_HZ * count / window.rate_hz))
        starts = np.arange(len(band) - width + 1)[:, None]
        inside = (np.arange(len(band)) >= starts) & (np.arange(len(band)) < starts + width)
        self._stretches = np.hstack([inside, inside]).astype(np.float32) / (2 * width)

        if bins < MIN_BINS:
            self._floor, samples = _own_noise(spectrum[self._noisy], self._frames, window.rate_hz)
            self._channel_noise = self._floor
        else:
            self._floor, samples = _noise_floor(self._across_bins @ spectrum[self._noisy])
            self._channel_noise = _noise_floor(spectrum[self._noisy][::2])[0]
        self._clutter_filter = ClutterFilter.fit(clutter, self._channel_noise)
        self._spectrum = self._clutter_filter(spectrum)
        # Noise over its own estimate follows an F distribution. Interpolated frames add to it.
        chance = _NOISE_MOVERS_PER_SCAN / (bins * beams.shape[1] * len(starts))
        self._factor = special.fdtri(4 * width, 2 * samples, 1 - chance) / (1 - window.lost) ** 2
        if bins < MIN_BINS:
            self._factor *= _FEW_BINS_MARGIN
        self.min_power: FloatArray = self._factor * self._floor
        self._unfiltered = self._across_bins @ self._spectrum[self._slow]
        self.unfiltered_power = self._band_power(self._unfiltered)

    def _band_power(self, slow: ComplexArray) -> FloatArray:
        """Return (bins, beams): the density in the fullest stretch of the breathing band."""
        lines, (_, bins, channels) = 2 * self._band_lines, slow.shape
        power = _power(slow[:lines].reshape(-1, channels) @ self._beams).reshape(lines, -1)
        return np.asarray((self._stretches @ power).max(axis=0).reshape(bins, -1))

    def _beam_noise(self, lines: ComplexArray) -> FloatArray:
        """Return (bins, beams): the mean power of (lines, bins, channels), or else the floor."""
        by_bin = (self._across_bins @ lines).transpose(1, 0, 2)
        covariance = by_bin.conj().transpose(0, 2, 1) @ by_bin / len(lines)
        power = np.sum(self._beams.conj() * (covariance @ self._beams), axis=1).real
        return np.asarray(np.maximum(power, self._floor[:, None]))

    def movers(self, moving: BoolArray) -> tuple[Mover, ...]:
        """Find up to `MAX_MOVERS`, in the bins that `moving` marks."""
        if not moving.any():
            return ()
        needed = np.where(moving, self.min_power, np.inf)[:, None]
        found = self._in_turn(self._unfiltered, needed, None)
        strongest = next(found)
        if len(moving) < MIN_BINS:  # one body fills them all, so there is nothing to separate
            return (strongest,)
        fast_motion = FastMotionFilter.fit(self._spectrum[self._fast], self._channel_noise[0])
        if filtered := len(fast_motion.gains):
            # The filter was fitted to these same lines, so it leaves more noise in the others.
            factor = self._factor / (1 - filtered / self._fast.sum())
            noise = self._beam_noise(fast_motion(self._spectrum[self._noisy]))
            slow = self._across_bins @ fast_motion(self._spectrum[self._slow])
            found = self._in_turn(slow, np.maximum(needed, factor * noise), fast_motion)
        return (strongest, *islice(found, MAX_MOVERS - 1))

    def _echo(self, best: int, beam: int, fast_motion: FastMotionFilter | None) -> ComplexArray:
        """Return the filtered frames of one bin and beam."""
        # Both filters are Hermitian, so they can act on the weights in place of every frame.
        weights = np.outer(self._across_bins[best], self._beams[:, beam]).conj()[None]
        weights = self._clutter_filter(fast_motion(weights) if fast_motion else weights)
        return np.asarray(self._frames.reshape(len(self._frames), -1) @ weights.conj().ravel())

    def _in_turn(
        self, slow: ComplexArray, needed: FloatArray, fast_motion: FastMotionFilter | None
    ) -> Iterator[Mover]:
        """Take the strongest mover, remove what moves in step with it everywhere, and go on.

        Args:
            slow: The slow spectral lines, added up across bins.
            needed: The threshold, by bin and beam.
            fast_motion: The filter that `slow` has been through, if any.
        """
        earlier: list[tuple[ComplexArray, ComplexArray]] = []  # echo, and its share in each cell
        power = self._band_power(slow) if fast_motion else self.unfiltered_power
        while (power > needed).any():
            best, beam = divmod(int(np.argmax(power * (power > needed))), power.shape[1])
            weights = self._beams[:, beam]
            echo = self._echo(best, beam, fast_motion)
            for other, its_shares in earlier:
                echo -= (its_shares[best] @ weights) * other
            lines = slow[:, best] @ weights
            energy = _power(lines).sum()
            shares = np.tensordot(lines.conj() / energy, slow, 1)
            in_step = _power(shares).sum(axis=1)
            near = np.abs(np.arange(len(in_step)) - best) <= _NEAR_BINS
            unfiltered = float(self.unfiltered_power[best, beam])
            yield Mover(
                echo=echo,
                rate_hz=self._window.rate_hz,
                range_m=float(self._window.ranges_m[best]),
                bin=best,
                over_threshold=float((power / needed)[best, beam]),
                over_floor=unfiltered / float(self._floor[best]),
                kept=float(power[best, beam]) / unfiltered,
                elsewhere=float(in_step[~near].sum() / in_step.sum()),
                explained=float(energy * in_step[near].sum() / _power(slow[:, near]).sum()),
                filtered=len(fast_motion.gains) if fast_motion else 0,
                few_bins=len(in_step) < MIN_BINS,
                lost=self._window.lost,
            )
            earlier.append((echo, shares))
            slow = slow - lines[:, None, None] * shares
            power = self._band_power(slow)
