"""The published chains by name, with their studies' settings. docs/studies.md lists departures."""

from dataclasses import replace

from dsp.published.front.bins import MultiBin, SumAll, Vote
from dsp.published.front.dc import Nlls
from dsp.published.front.demodulation import Arctangent, Edacm, RealPart
from dsp.published.front.profiles import AverageMti, ExponentialMti, Intensity
from dsp.published.front.shaking import MostBreathing
from dsp.published.motion.cleaning import (
    AverageBins,
    CumulativeSum,
    Difference,
    ImpulseRemoval,
    MovementCompensation,
)
from dsp.published.motion.filters import Butterworth, Hamming, MovingMean, Resample, Wavelet
from dsp.published.motion.harmonics import VmdHarmonics
from dsp.published.motion.road import RoadGating
from dsp.published.motion.seat import OneSpring
from dsp.published.rates.breaths import BreathIntervals
from dsp.published.rates.fusion import OutlierRemoval
from dsp.published.rates.peaks import AdaptivePeaks, Valleys
from dsp.published.rates.sounds import FirstSound
from dsp.published.rates.spectral import Fft, Rife
from dsp.published.stages import Recipe

_CHALMERS = Recipe(
    bins=Vote(),
    demodulation=Arctangent(),
    motion=(AverageBins(),),
    breathing=(
        Resample(25),
        Wavelet("haar", level=9, details=tuple(range(1, 10)), approximation=False),
        MovingMean(1.0),
    ),
    breathing_rate=AdaptivePeaks(min_interval_s=1.2),
    heart=(Resample(25), Hamming(0.6, 3.5), MovingMean(0.4)),
    heart_rate=AdaptivePeaks(min_interval_s=0.4),
    fusion=OutlierRemoval(),
)

_TWENTE = Recipe(
    profiles=(AverageMti(),),
    bins=Vote(neighbour_share=1),
    dc=Nlls(),
    demodulation=Edacm(),
    motion=(Resample(20), Difference(), ImpulseRemoval()),
    breathing=(Butterworth(0.07, 0.4),),
    breathing_rate=Rife(0.07, 0.4),
    heart=(Butterworth(0.8, 2),),
    heart_rate=Rife(0.8, 2),
    fusion=OutlierRemoval(),
)

RECIPES: dict[str, Recipe] = {
    "chalmers": _CHALMERS,
    "heart_sounds": replace(_CHALMERS, heart=(Butterworth(16, 80),), heart_rate=FirstSound()),
    "waterloo": Recipe(
        bins=MultiBin(),
        demodulation=Arctangent(),
        motion=(Resample(20), RoadGating(), MovementCompensation()),
        breathing=(Butterworth(0.1, 0.7),),
        breathing_rate=Fft(0.1, 0.7, hold_below_mm=0.15),
        heart=(Butterworth(0.8, 6), VmdHarmonics()),
        heart_rate=Valleys(0.8, 3.4),
        fusion=OutlierRemoval(),
    ),
    "twente": _TWENTE,
    "twente_cat": replace(
        _TWENTE,
        breathing=(Butterworth(0.37, 0.74),),
        breathing_rate=Rife(0.37, 0.74),
        heart=(Butterworth(1.5, 2.5),),
        heart_rate=Rife(1.5, 2.5),
    ),
    "delft": Recipe(
        profiles=(Intensity(), ExponentialMti()),
        bins=SumAll(),
        demodulation=RealPart(),
        motion=(CumulativeSum(), Resample(17)),
        breathing_rate=Fft(0.2, 1),
        heart_rate=Fft(0.8, 2.5),
        fusion=OutlierRemoval(),
    ),
    "iee": Recipe(
        bins=MostBreathing(),
        dc=Nlls(),
        demodulation=Arctangent(),
        motion=(OneSpring(), Resample(20)),
        breathing=(Butterworth(0.1, 1.2),),
        breathing_rate=BreathIntervals(0.1, 1.2),
        heart=(Butterworth(0.8, 3),),
        heart_rate=Fft(0.8, 3),
        fusion=OutlierRemoval(),
    ),
}
