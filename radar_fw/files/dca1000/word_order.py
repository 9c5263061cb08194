"""Checks the order of a capture's words against the range spectrum that it gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dsp.signals import SPEED_OF_LIGHT_M_S, AdcFrames, FloatArray
from instruments.base.reading import ReadOptions, option
from radar_fw.chirp.config import ChirpConfig, layout_problem
from radar_fw.files.dca1000.checks import probed_frames

_MIRROR_RATIO = 4.0  # 6 dB
_SHARPER = 1.5
_CABIN_M = 2.5


def with_word_order_options(config: ChirpConfig, options: ReadOptions) -> ChirpConfig:
    layout = config.layout
    if options.iq_order:
        layout = replace(layout, q_first=options.iq_order == "qi")
    if options.lanes:
        layout = replace(layout, lanes=4 if options.lanes == 4 else 2)
    if options.paired is not None:
        layout = replace(layout, paired=options.paired)
    return replace(config, layout=layout)


def read_in_word_order(
    read: Callable[[ChirpConfig], AdcFrames],
    config: ChirpConfig,
    options: ReadOptions,
    notes: list[str],
) -> AdcFrames:
    """The frames, reordered where the spectrum clearly calls for it and the user gave no order."""
    if options.lanes is None and options.paired is None:
        config = _sharpest(read, config, notes)
    said, other = ("qi", "iq") if config.layout.q_first else ("iq", "qi")
    mirrored = _is_mirrored(read(config))
    if mirrored and not options.iq_order:
        notes.append(
            "the I/Q order in the configuration is wrong: it mirrors the range spectrum, so "
            f"I and Q were swapped; to keep it, give {option('iq_order', said)}"
        )
        return read(replace(config, layout=replace(config.layout, q_first=other == "qi")))
    if mirrored is not False:
        notes.append(
            "the I/Q order may be wrong: the range spectrum looks mirrored; "
            f"try {option('iq_order', other)}"
        )
    return read(config)


def _sharpest(
    read: Callable[[ChirpConfig], AdcFrames], config: ChirpConfig, notes: list[str]
) -> ChirpConfig:
    """A `.cfg` does not say how many lanes there were, nor whether the recorder reordered them."""
    plain = replace(config.layout, interleaved=False)
    layouts = {
        "2 lanes": replace(plain, lanes=2),
        "4 lanes": replace(plain, lanes=4),
        "2 lanes, reordered into I/Q pairs": replace(plain, lanes=2, paired=True),
    }
    rivals = {name: replace(config, layout=layout) for name, layout in layouts.items()}
    scores = {
        name: _sharpness(read(rival))
        for name, rival in rivals.items()
        if rival.frame_bytes == config.frame_bytes and not layout_problem(rival)
    }
    best = max(scores, key=scores.__getitem__)
    if not scores[best] > _SHARPER * _sharpness(read(config)):
        return config
    notes.append(
        f"the samples give a far sharper range spectrum as {best}, and were read so; to follow "
        f"the configuration, give {option('lanes', str(config.layout.lanes))}"
    )
    return rivals[best]


def _is_mirrored(adc: AdcFrames) -> bool | None:
    """Whether I and Q are swapped, which mirrors the range spectrum. None if it may be so."""
    if adc.real or (power := _range_spectrum(adc)) is None:
        return False
    samples = len(power)

    def mirror_ratio(bins: int) -> float:
        return float(power[samples - bins :].sum() / (power[1 : bins + 1].sum() + 1e-30))

    # The IF filter leaves the last tenth of the spectrum empty; the first holds the leakage.
    near, half = mirror_ratio(max(samples // 10, 1)), mirror_ratio((samples - 1) // 2)
    if half < 1 or near < 1 / _MIRROR_RATIO:
        return False
    half_range_m = SPEED_OF_LIGHT_M_S * adc.sample_rate_hz / (4 * adc.slope_hz_s)
    if near > _MIRROR_RATIO or (half > _MIRROR_RATIO and half_range_m > _CABIN_M):
        return True
    return None if half > _MIRROR_RATIO else False


def _sharpness(adc: AdcFrames) -> float:
    """How few range bins hold the echoes. Words in a wrong order smear each echo over several."""
    power = _range_spectrum(adc)
    return 0.0 if power is None else float((power**2).sum() / (power.sum() ** 2 + 1e-30))


def _range_spectrum(adc: AdcFrames) -> FloatArray | None:
    frames = probed_frames(adc)[::8].tolist()
    if not frames:
        return None
    chirps = np.concatenate([adc.read_summed(frame, frame + 1) for frame in frames])
    chirps = (chirps - chirps.mean(axis=-1, keepdims=True)) * np.hanning(chirps.shape[-1])
    return np.asarray((np.abs(np.fft.fft(chirps)) ** 2).sum(axis=(0, 1)), np.float64)
