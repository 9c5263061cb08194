"""From range profiles to a point cloud: clutter removal, Capon and CFAR.

After Gharamohammadi (2024), 4.4.2.2.
"""

from __future__ import annotations

import numpy as np

from dsp.cabin.beams import BeamScanner, covariance, steering
from dsp.cabin.geometry import array_of, group_means, moving_part
from dsp.cabin.interference import without_disturbed_frames
from dsp.signals import SPEED_OF_LIGHT_M_S, BoolArray, FloatArray, RadarSignal, Readings, Span

BLOCK_S, STEP_S = 4.0, 2.0  # long enough to hold a slow breath
_SNAPSHOT_S = 0.1  # frames are averaged over this, which lifts an infant out of the noise
_MIN_RANGE_M, _MAX_RANGE_M = 0.2, 2.6
_SINES = np.arange(-0.9, 0.91, 0.05)
_THRESHOLD = 10 ** (4 / 10)  # 4 dB


def cfar(power: FloatArray) -> tuple[BoolArray, FloatArray]:
    """Ordered-statistic CFAR along the first axis: the detections, and every cell's SNR.

    The noise is the lowest fifth of the whole line, as a full cabin leaves no quiet neighbours.
    """
    rank = len(power) // 5
    snr = power / np.partition(power, rank, axis=0)[rank]
    return snr > _THRESHOLD, snr


def point_cloud(radar: RadarSignal) -> Readings:
    """Compute a frame of points every `STEP_S`. A single row of antennas puts them at z = 0.

    Raises:
        ValueError: The radar's antennas or range bins are unknown.
    """
    antennas, ranges_m = array_of(radar)
    radar = without_disturbed_frames(radar)
    bins = slice(*np.searchsorted(ranges_m, [_MIN_RANGE_M, _MAX_RANGE_M]))
    ups = _SINES if np.ptp(antennas[:, 1]) else np.zeros(1)
    grid = np.stack(np.meshgrid(_SINES, ups, indexing="ij"), axis=-1)
    visible = np.sum(grid**2, axis=-1) < 0.9
    scanner = BeamScanner(antennas, grid.reshape(-1, 2))
    per_radian_m = SPEED_OF_LIGHT_M_S / (4 * np.pi * (radar.carrier_hz or np.nan))
    # Capon needs more snapshots than channels.
    block_s = max(BLOCK_S, 2 * len(antennas) / radar.frame_rate_hz)
    group = max(1, round(_SNAPSHOT_S * radar.frame_rate_hz))
    times_s, frames = [np.empty(0)], [np.empty((0, 5))]
    for start_s in np.arange(radar.start_s, radar.span.end_s - block_s + 1e-3, STEP_S):
        moving = moving_part(radar, Span(start_s, start_s + block_s), bins)
        snapshots = group_means(moving, group)
        if len(snapshots) <= len(antennas) or (moving == moving[0]).all():  # lost, or frozen
            continue
        power = scanner.spectrum(covariance(snapshots)).reshape(-1, *visible.shape)
        detected, snr = cfar(power)
        # A second pass over the directions drops the side lobes of a strong echo at that range.
        detected[:, visible] &= cfar(power[:, visible].T)[0].T
        at, across, up = np.nonzero(detected & _peaks(power) & visible)
        sines = grid[across, up]
        rays = np.column_stack([sines[:, 0], np.sqrt(1 - np.sum(sines**2, axis=1)), sines[:, 1]])
        beams = np.einsum("tpc,pc->tp", moving[:, at], steering(antennas, sines).conj())
        turn_rad = np.angle(np.sum(beams[1:] * beams[:-1].conj(), axis=0))
        speed_m_s = turn_rad * radar.frame_rate_hz * per_radian_m
        points = np.column_stack(
            [ranges_m[bins][at, None] * rays, speed_m_s, 10 * np.log10(snr[at, across, up])]
        )
        frames.append(points if len(points) else np.full((1, 5), np.nan))
        times_s.append(np.full(len(frames[-1]), start_s + block_s / 2))
    return Readings(np.concatenate(times_s), np.concatenate(frames))


def _peaks(power: FloatArray) -> BoolArray:
    """Local maxima over angle in (bins, across, up)."""
    padded = np.pad(power, ((0, 0), (1, 1), (1, 1)))
    rows = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
    around = np.maximum(np.maximum(rows[..., :-2], rows[..., 2:]), rows[..., 1:-1])
    return np.asarray(power >= around)
