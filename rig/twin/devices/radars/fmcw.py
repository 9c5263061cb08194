"""The beat signal of an FMCW radar, chirp by chirp."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from dsp.signals import SPEED_OF_LIGHT_M_S, ComplexArray, FloatArray
from radar_fw.chirp.config import ChirpConfig
from rig.twin.devices.radars.receiver import Noise, channel_gains, seen_echoes, tones
from rig.twin.emulator import Context
from rig.twin.physics.echoes import FULL_SCALE

_HANN_BANDWIDTH_BINS = 1.5
_LOW_PASS_ORDER = 24
_UNITY_GAIN_DB = 36  # at which the scene's full scale is the ADC's
_REAL_HIGH_PASS_GAIN = 0.53  # at the chest, in the real capture that the scene's levels follow


class Mixer:
    """`antennas` is (chirps of a loop, transmitters on at once, receivers, 2).

    `signs` is -1 for each pair of antennas whose signal is inverted.
    """

    def __init__(
        self, context: Context, config: ChirpConfig, antennas: FloatArray, signs: FloatArray
    ) -> None:
        self._context, self._config, self._antennas = context, config, antennas
        self._gains = channel_gains(context, config.channels)
        self._signs = signs.astype(np.float32)[..., None]
        self._parts = 1 if config.layout.real else 2
        values = config.loops * config.channels * config.samples * self._parts
        self._noise = Noise(context.rng, values)
        self._sample_s = np.arange(config.samples, dtype=np.float32) / config.sample_rate_hz
        self._sample_s -= config.sampling_s / 2
        chirps = np.arange(config.chirps_per_frame, dtype=np.float32)
        self._chirp_shares = (chirps - chirps.mean()) / config.chirps_per_frame

    def counts_per_unit(self, top: int) -> float:
        """How many counts of an ADC that reaches `top` an echo of amplitude 1 gives."""
        return float(top / FULL_SCALE * 10 ** ((self._config.rx_gain_db - _UNITY_GAIN_DB) / 20))

    def counts(self, starts_s: FloatArray, top: int) -> NDArray[np.int16]:
        """`samples`, quantised to -top .. top - 1."""
        values = self.samples(starts_s)
        values *= self.counts_per_unit(top)
        return np.rint(values.clip(-top, top - 1, out=values), out=values).astype("<i2")

    def samples(self, starts_s: FloatArray) -> NDArray[np.float32]:
        """Frames that began at these times: (frames, loops, channels, samples, I and Q).

        An adult's chest at 0.6 m has an amplitude near 1.
        """
        config, count = self._config, len(starts_s)
        echoes = seen_echoes(self._context, np.add.outer(starts_s, [0, config.active_s]).ravel())
        travel_m = echoes.range_m[1::2] - echoes.range_m[::2]
        range_m = echoes.range_m[::2] + travel_m / 2
        beat_hz = range_m * (2 * config.slope_hz_s / SPEED_OF_LIGHT_M_S)
        radians_per_m = 4 * np.pi * config.carrier_hz / SPEED_OF_LIGHT_M_S

        # Each scatterer's tone, scaled by its echo at the middle of the frame.
        at_middle = tones(radians_per_m * range_m % (2 * np.pi)) * echoes.amplitude
        at_middle *= echoes.gain[::2]
        beats = tones((2 * np.pi * beat_hz).astype(np.float32)[..., None] * self._sample_s)
        doppler = tones(radians_per_m * travel_m[:, None] * self._chirp_shares[:, None])
        doppler *= (at_middle * self._filter_gain(beat_hz))[:, None]
        steering = echoes.steering(self._antennas.reshape(-1, 2)).T
        steering = (steering.reshape(*self._antennas.shape[:3], -1) * self._signs).sum(axis=1)
        steering *= self._gains.reshape(*steering.shape[:2], 1)
        weights = doppler.reshape(count, config.loops, len(steering), 1, -1) * steering
        mixed: ComplexArray = weights.reshape(count, -1, beats.shape[1]) @ beats

        shape = (count, config.loops, config.channels, config.samples, 2)
        values = mixed.view(np.float32).reshape(shape)[..., : self._parts]
        gain = np.sqrt(config.samples * config.loops / _HANN_BANDWIDTH_BINS / 2)
        noise = self._noise.frames(count)
        noise *= (gain * echoes.noise_rms[::2, None]).astype(np.float32)
        values += noise.reshape(values.shape)
        return values

    def _filter_gain(self, beat_hz: FloatArray) -> NDArray[np.float32]:
        gain = (1 + (beat_hz / self._config.max_beat_hz) ** _LOW_PASS_ORDER) ** -1.0
        for corner_hz in self._config.high_pass_hz:
            gain *= beat_hz / np.hypot(beat_hz, corner_hz)
        return np.asarray(gain / _REAL_HIGH_PASS_GAIN, np.float32)
