"""Waveform replication: a table's 3 x 3 response, and the drive that makes it follow a target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from dsp.signals import FloatArray
from dsp.vibration.fidelity import Paired
from dsp.vibration.motion import (
    RATE_HZ,
    Band,
    Spectrum,
    band_gain,
    integrated_twice,
    rms,
    tapered,
)

REGULARISATION = 2e-3  # against a healthy response of 1: no drive is amplified more than 11 times
_SEGMENT_S = 4.0
_POOLED_SHARE = 0.02  # of its frequency: the lines around each line that are averaged with it
_CORRECTION_TAPER_S = 0.5


@dataclass(frozen=True)
class Response:
    """Motion over command, (lines, measured axis, driven axis). An axis not driven has zeros."""

    frequency_hz: FloatArray
    matrix: Spectrum
    coherence: FloatArray  # by measured axis: the share of its power that the matrix explains

    @property
    def gain(self) -> FloatArray:
        """Of each axis on itself, over the lowest quarter of the lines."""
        low = self.matrix[: max(1, len(self.matrix) // 4)]
        result: FloatArray = np.abs(np.diagonal(low, axis1=1, axis2=2)).mean(axis=0)
        return result


def excitation(
    duration_s: float, band_hz: Band, rms_m_s2: float, rng: np.random.Generator
) -> FloatArray:
    """Displacement whose acceleration is white over the band and independent on each axis."""
    size = round(duration_s * RATE_HZ)
    gain = band_gain(fft.rfftfreq(size, 1 / RATE_HZ), band_hz)[:, None]
    noise = fft.irfft(gain * np.exp(2j * np.pi * rng.random((len(gain), 3))), size, axis=0)
    return tapered(integrated_twice(noise * rms_m_s2 / rms(noise), RATE_HZ, band_hz), RATE_HZ)


def identify(paired: Paired) -> Response:
    """The H1 estimate from a run of `excitation`, whose acceleration is the pair's target."""
    segment = round(_SEGMENT_S * paired.rate_hz)
    window = signal.windows.hann(segment, sym=False)
    drive, motion = (
        fft.rfft(np.lib.stride_tricks.sliding_window_view(v, segment, 0)[:: segment // 4] * window)
        for v in (paired.target, paired.measured)
    )
    lines_hz = fft.rfftfreq(segment, 1 / paired.rate_hz)
    low_hz, high_hz = paired.band_hz
    frequency_hz = lines_hz[(lines_hz >= 0.9 * low_hz) & (lines_hz <= 1.1 * high_hz)]
    widths_hz = np.maximum(_POOLED_SHARE * frequency_hz, lines_hz[1])[:, None]
    pooling = np.exp(-0.5 * ((lines_hz - frequency_hz[:, None]) / widths_hz) ** 2)

    def cross(left: Spectrum, right: Spectrum) -> Spectrum:
        result: Spectrum = np.tensordot(pooling, np.einsum("sif,sjf->fij", left, right.conj()), 1)
        return result

    between = cross(motion, drive)
    matrix = between @ np.linalg.pinv(cross(drive, drive), rtol=1e-9, hermitian=True)
    explained = np.einsum("fij,fij->i", matrix, between.conj()).real
    total = np.einsum("fii->i", cross(motion, motion)).real
    return Response(frequency_hz, matrix, explained / np.maximum(total, 1e-30))


def _inverted(response: Response, motion: FloatArray) -> FloatArray:
    """The command for a motion, by the Tikhonov inverse. Beyond its lines the last one holds."""
    adjoint = response.matrix.conj().transpose(0, 2, 1)
    inverse = np.linalg.solve(adjoint @ response.matrix + REGULARISATION * np.eye(3), adjoint)
    size = fft.next_fast_len(len(motion) + round(10 * RATE_HZ), real=True)
    lines_hz = fft.rfftfreq(size, 1 / RATE_HZ)
    spectrum = fft.rfft(motion, size, axis=0)
    command = np.zeros_like(spectrum)
    for driven, measured in np.ndindex(3, 3):
        gain = np.interp(lines_hz, response.frequency_hz, inverse[:, driven, measured])
        command[:, driven] += gain * spectrum[:, measured]
    result: FloatArray = fft.irfft(command, size, axis=0)[: len(motion)]
    return result


def first_drive(response: Response, target: FloatArray) -> FloatArray:
    """The drive that the linear response predicts for a target displacement."""
    return target + tapered(_inverted(response, target) - target, RATE_HZ, _CORRECTION_TAPER_S)


def corrected(response: Response, drive: FloatArray, result: Paired) -> FloatArray:
    """One step of iterative learning: add the command for what the last run fell short by."""
    shortfall = integrated_twice(result.target - result.measured, RATE_HZ, result.band_hz)
    return drive + tapered(_inverted(response, shortfall), RATE_HZ, _CORRECTION_TAPER_S)
