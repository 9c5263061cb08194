"""Known answers from the vibration standards, and how far ours are from them."""

import numpy as np
from scipy import fft, signal

from dsp.signals import Waveform
from dsp.vibration.dose import measure_dose
from dsp.vibration.road import random_spectrum, roughness_density

# ISO 8608: Gd(0.1 cycle/m) in 1e-6 m³ at the middle of each class, which spans a factor of 4.
CLASS_MEANS = dict(zip("ABCDEFGH", (16, 64, 256, 1024, 4096, 16384, 65536, 262144), strict=True))

# ISO 2631-1: Wk and Wd times 1000. Wd at 10 Hz is ISO 8041's 202; transcriptions often have 212.
WEIGHTINGS = {
    0.5: (418, 853), 0.63: (459, 944), 0.8: (477, 992), 1: (482, 1011), 1.25: (484, 1008),
    1.6: (494, 968), 2: (531, 890), 2.5: (631, 776), 3.15: (804, 642), 4: (967, 512),
    5: (1039, 409), 6.3: (1054, 323), 8: (1036, 253), 10: (988, 202), 12.5: (902, 161),
    16: (768, 125), 20: (636, 100), 25: (513, 80.0), 31.5: (405, 63.2), 40: (314, 49.4),
    50: (246, 38.8), 63: (186, 29.5),
}  # fmt: skip

# ISO 8041, by cycles per burst: Wk rms, Wk VDV, Wd rms, Wd VDV.
BURSTS = {1: (0.0299, 0.323, 0.00669, 0.0779), 16: (0.115, 0.648, 0.0197, 0.115)}
_BURST_HZ = 15.915


def road_against_its_class_db(road_class, speed_kmh, seed):
    """By octave over 3 km of road. A class reaches 3 dB to either side."""
    speed_m_s, rate_hz = speed_kmh / 3.6, 200.0
    size = fft.next_fast_len(round(3000 / speed_m_s * rate_hz), real=True)
    density = roughness_density(fft.rfftfreq(size, 1 / rate_hz), road_class, speed_m_s)
    height_m = fft.irfft(random_spectrum(density, size, rate_hz, np.random.default_rng(seed)), size)
    cycles_m, found = signal.welch(height_m, rate_hz / speed_m_s, nperseg=size // 6)
    ratio = found * (cycles_m / 0.1) ** 2 / (CLASS_MEANS[road_class] * 1e-6)
    octaves = [(cycles_m >= low) & (cycles_m < 2 * low) for low in 0.02 * 2.0 ** np.arange(7)]
    return 10 * np.log10([ratio[octave].mean() for octave in octaves])


def weighting_errors_pct(frequency_hz, rate_hz=200.0):
    """Of Wk and Wd, from the weighted rms of a 100 s sine."""
    times_s = np.arange(round(100 * rate_hz)) / rate_hz
    tone = np.sin(2 * np.pi * frequency_hz * times_s) * signal.windows.tukey(len(times_s), 0.5)
    found = measure_dose(Waveform(np.outer(tone, np.ones(3)), rate_hz)).weighted_rms_m_s2
    return 100 * (1000 * found[[2, 0]] / tone.std() / WEIGHTINGS[frequency_hz] - 1)


def burst_errors_pct(cycles, rate_hz):
    """In the order of `BURSTS`. The sawtooth is low-passed before sampling, as an IMU does it."""
    times_s = np.arange(60 * 5000) / 5000
    phase = (times_s - 1) % 10 * _BURST_HZ
    saw = np.where(phase < cycles, (2 * phase + 1) % 2 - 1, 0.0)
    sampled = signal.resample_poly(saw, round(rate_hz), 5000)
    dose = measure_dose(Waveform(np.outer(sampled, np.ones(3)), rate_hz))
    found = [each[axis] for axis in (2, 0) for each in (dose.weighted_rms_m_s2, dose.vdv_m_s1_75)]
    return 100 * (np.divide(found, BURSTS[cycles]) - 1)
