"""The stages of a published chain, and the steps that each can hold."""

from dataclasses import dataclass
from typing import TypeAlias

from dsp.published.front import bins, dc, demodulation, profiles, shaking
from dsp.published.motion import cleaning, filters, harmonics, road, seat
from dsp.published.rates import breaths, fusion, hilbert_huang, peaks, sounds, spectral

ProfileStep: TypeAlias = (
    profiles.RangeGate
    | profiles.Intensity
    | profiles.AverageMti
    | profiles.AdaptiveMti
    | profiles.ExponentialMti
)
BinChoice: TypeAlias = (
    bins.Vote
    | bins.MultiBin
    | bins.SumAll
    | bins.MostPower
    | bins.HighestPeak
    | bins.SumStrong
    | bins.Centroid
    | shaking.MostBreathing
)
DcCorrection: TypeAlias = dc.Nlls | dc.GradientDescent
Demodulation: TypeAlias = (
    demodulation.Arctangent
    | demodulation.Linear
    | demodulation.Dacm
    | demodulation.Edacm
    | demodulation.RealPart
)
MotionStep: TypeAlias = (
    cleaning.AverageBins
    | cleaning.Difference
    | cleaning.CumulativeSum
    | cleaning.ImpulseRemoval
    | cleaning.MovementCompensation
    | filters.Resample
    | filters.Butterworth
    | filters.Hamming
    | filters.MovingMean
    | filters.Wavelet
    | harmonics.VmdHarmonics
    | road.RoadGating
    | seat.OneSpring
)
RateStep: TypeAlias = (
    spectral.Fft
    | spectral.Rife
    | peaks.AdaptivePeaks
    | peaks.PeakCount
    | peaks.Valleys
    | breaths.BreathIntervals
    | hilbert_huang.HilbertHuang
    | sounds.FirstSound
)
Presence: TypeAlias = profiles.RangeThreshold
Fusion: TypeAlias = fusion.OutlierRemoval | fusion.Median


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """A chain as its stages, in the order in which they run. A plan can replace any of them."""

    profiles: tuple[ProfileStep, ...] = ()
    presence: Presence | None = None
    bins: BinChoice
    dc: DcCorrection | None = None
    demodulation: Demodulation
    motion: tuple[MotionStep, ...] = ()
    breathing: tuple[MotionStep, ...] = ()
    breathing_rate: RateStep
    heart: tuple[MotionStep, ...] = ()
    heart_rate: RateStep
    fusion: Fusion
