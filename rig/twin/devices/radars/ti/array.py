"""The antennas that each chirp of a loop uses, and the signs that they give its samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from radar_fw.chirp.config import set_bits
from rig.twin.devices.radars.ti.chips import Chip
from rig.twin.devices.radars.ti.firmware.console import Setup


@dataclass(frozen=True)
class VirtualArray:
    places: FloatArray  # (chirps of a loop, transmitters on at once, receivers, 2)
    signs: FloatArray  # (chirps of a loop, transmitters on at once, receivers)

    @property
    def channel_places(self) -> FloatArray:
        """(channels, 2), by each chirp's first transmitter."""
        return self.places[:, 0].reshape(-1, 2)

    @property
    def channel_signs(self) -> FloatArray:
        return self.signs[:, 0].ravel()


def virtual_array(chip: Chip, setup: Setup) -> VirtualArray:
    senders = [set_bits(mask) for mask in setup.chirps.tx_masks]
    most = max(map(len, senders))  # a chirp with fewer repeats its own, and is that much louder
    tx = np.array([(each * most)[:most] for each in senders])
    rx = np.array(setup.chirps.receivers)
    tx_signs = np.array(chip.tx_signs, np.float64)[tx]
    if setup.phase_coded:  # Hadamard's code, a row for each chirp
        for chirp, sender in np.ndindex(tx.shape):
            tx_signs[chirp, sender] *= (-1) ** (chirp % most & sender).bit_count()
    places = np.array(chip.transmitters, np.float64)[tx][:, :, None] + np.array(chip.receivers)[rx]
    return VirtualArray(places, tx_signs[:, :, None] * np.array(chip.rx_signs)[rx])
