"""Linear and wavelet filters. None of them delays the signal."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pywt
from scipy import interpolate, ndimage, signal

from dsp.filters import zero_phase
from dsp.published.base import BandStep, Motion, Step, setting


@dataclass(frozen=True)
class Resample(Step):
    """Brings the motion to the rate that a study's sample counts and levels assume."""

    rate_hz: float = setting(25.0, 1, 2000)

    def __call__(self, motion: Motion) -> Motion:
        if math.isclose(motion.rate_hz, self.rate_hz, rel_tol=1e-3):
            return motion
        values = motion.values
        if motion.rate_hz > self.rate_hz:
            sections = signal.butter(6, 0.4 * self.rate_hz, fs=motion.rate_hz, output="sos")
            values = zero_phase(sections, values, round(20 / self.rate_hz * motion.rate_hz))
        stride = motion.rate_hz / self.rate_hz
        at = np.minimum(np.arange(math.ceil(len(motion) / stride)) * stride, len(motion) - 1)
        values = interpolate.CubicSpline(np.arange(len(motion)), values)(at)
        return replace(motion, values=values, rate_hz=self.rate_hz)


@dataclass(frozen=True)
class Butterworth(BandStep):
    """A band-pass, run forwards and backwards."""

    order: int = setting(4, 1, 10)

    def __call__(self, motion: Motion) -> Motion:
        band_hz = self.band_hz(motion.rate_hz)
        sections = signal.butter(self.order, band_hz, "bandpass", fs=motion.rate_hz, output="sos")
        padding = round(3 / self.low_hz * motion.rate_hz)
        return motion.with_values(zero_phase(sections, motion.values, padding))


@dataclass(frozen=True)
class Hamming(BandStep):
    """A windowed-sinc band-pass (Chalmers 3.3.2)."""

    length_s: float = setting(8.0, 0.05, 120)

    def __call__(self, motion: Motion) -> Motion:
        half = max(1, round(self.length_s * motion.rate_hz / 2))
        band_hz = self.band_hz(motion.rate_hz)
        taps = signal.firwin(2 * half + 1, band_hz, pass_zero=False, fs=motion.rate_hz)
        centred = motion.values - motion.values.mean(axis=0)
        padded = np.pad(centred, ((half, half), (0, 0)), "reflect", reflect_type="odd")
        return motion.with_values(signal.oaconvolve(padded, taps[:, None], "valid", axes=0))


@dataclass(frozen=True)
class MovingMean(Step):
    """A centred mean that shrinks at the ends, like MATLAB's movmean (Chalmers 3.3.3)."""

    length_s: float = setting(0.4, 0.001, 120)

    def __call__(self, motion: Motion) -> Motion:
        size = max(1, round(self.length_s * motion.rate_hz))
        sums = ndimage.uniform_filter1d(motion.values, size, axis=0, mode="constant")
        counts = ndimage.uniform_filter1d(np.ones(len(motion)), size, mode="constant")
        return motion.with_values(sums / counts[:, None])


@dataclass(frozen=True)
class Wavelet(Step):
    """Rebuilds the motion from some of its wavelet levels (Chalmers 3.3.2 and 3.3.3)."""

    family: str = "coif2"
    level: int = setting(4, 1, 20)
    details: tuple[int, ...] = ()  # level 1 is the top octave
    approximation: bool = True

    def __post_init__(self) -> None:
        if self.family not in pywt.wavelist(kind="discrete"):
            raise ValueError(f"unknown wavelet `{self.family}`; try haar, coif2, bior6.8 or sym7")
        if not all(1 <= detail <= self.level for detail in self.details):
            raise ValueError(f"details must lie from 1 to the level, {self.level}")
        if not self.details and not self.approximation:
            raise ValueError("this keeps nothing; list details, or keep the approximation")

    def __call__(self, motion: Motion) -> Motion:
        # Level by level, since wavedec warns about recordings shorter than its coarsest filter.
        coarse, details = motion.values, []
        for level in range(1, self.level + 1):
            coarse, detail = pywt.dwt(np.array(coarse), self.family, axis=0)
            details.append(detail * (level in self.details))
        rebuilt = pywt.waverec([coarse * self.approximation, *details[::-1]], self.family, axis=0)
        return motion.with_values(rebuilt[: len(motion)])
