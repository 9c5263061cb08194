"""The driver of the BGT60TR13C, over Infineon's `ifxradarsdk`."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Identity
from radar_fw.chirp.multiplex import AT_ONCE, Slot
from radar_fw.infineon.settings import TOP_COUNT, Bgt60Settings

TWIN_UUID = "00000000-0000-0000-0000-000000000000"

_WAIT_S = 2.0  # beyond two frame periods
_MAX_WAIT_MS = 2**16 - 1
_MAX_SLICE_SAMPLES = 8192
_SLICES_PER_S = 20  # above this rate the SDK puts several frames in a slice


@dataclass(frozen=True)
class Sdk:
    """The three classes that we use of the SDK."""

    device: Callable[..., Any]
    sequence_config: Callable[..., Any]
    chirp: Callable[..., Any]


def vendor_sdk() -> Sdk:
    try:
        fmcw = importlib.import_module("ifxradarsdk.fmcw")
        types = importlib.import_module("ifxradarsdk.fmcw.types")
    except (ImportError, OSError) as error:
        raise DeviceError(
            f"Infineon's SDK cannot be loaded ({error}); install the ifxradarsdk wheel, "
            "3.5 or later, from Infineon's Radar Development Kit"
        ) from error
    return Sdk(fmcw.DeviceFmcw, types.FmcwSimpleSequenceConfig, types.FmcwSequenceChirp)


def to_counts(frame: NDArray[Any]) -> NDArray[np.uint16]:
    """The ADC's counts, from any SDK's scale. The ADC rests near mid-scale, which tells them apart:
    0 on the scale of -1..1, 0.5 on that of 0..1, and about 2048 in counts."""
    rest = float(np.mean(frame))
    if rest < 2:
        frame = TOP_COUNT * (frame if rest > 0.25 else (frame + 1) / 2)
    return np.asarray(np.rint(frame).clip(0, TOP_COUNT), "<u2")


class Bgt60:
    """The SDK numbers no frames. It stops with an error when it loses one, and so do we.

    The SDK collects a frame from slices, and drops those that it has taken when its wait runs out.
    Every later frame would then be spliced from two, so the wait is long and a timeout is final.
    """

    def __init__(
        self,
        sdk: Sdk,
        uuid: str,
        settings: Bgt60Settings,
        slot: Slot = AT_ONCE,
    ) -> None:
        self._sdk, self._settings, self._slot = sdk, settings, slot
        self._open = contextlib.ExitStack()  # the SDK's device has no `close`
        self._streaming = self._timed_out = False
        with _translated():
            self._device = self._open.enter_context(sdk.device(uuid=uuid))

    def identify(self) -> Identity:
        with _translated():
            uuid, firmware = self._device.get_board_uuid(), self._device.get_firmware_information()
        parts = (firmware.get(f"version_{part}") for part in ("major", "minor", "build"))
        version = ".".join(str(part) for part in parts if part is not None)
        return Identity("BGT60TR13C", uuid, version, emulated=uuid == TWIN_UUID)

    def start(self) -> dict[str, Any]:
        return self._slot.keep(self._start, self.stop)

    def _start(self) -> dict[str, Any]:
        settings = self._settings
        with _translated():
            self._device.stop_acquisition()
            config = self._sdk.sequence_config(
                frame_repetition_time_s=settings.frame_period_s,
                chirp_repetition_time_s=settings.chirp_period_s,
                num_chirps=settings.chirps,
                tdm_mimo=False,
                chirp=self._sdk.chirp(
                    start_frequency_Hz=settings.start_hz,
                    end_frequency_Hz=settings.end_hz,
                    sample_rate_Hz=settings.sample_rate_hz,
                    num_samples=settings.samples,
                    rx_mask=settings.rx_mask,
                    tx_mask=1,
                    tx_power_level=settings.tx_power_level,
                    lp_cutoff_Hz=round(settings.low_pass_hz),
                    hp_cutoff_Hz=round(settings.high_pass_hz),
                    if_gain_dB=settings.if_gain_db,
                ),
            )
            self._device.set_acquisition_sequence(self._device.create_simple_sequence(config))
            self._slot.wait()
            self._streaming, self._timed_out = True, False
            self._device.start_acquisition()
        return {"settings": asdict(settings)}

    def read(self) -> Chunk | None:
        """Counts as (receivers, chirps, samples), as in Infineon's own recordings."""
        chirp = self._settings.chirp
        wait_ms = min(round(1000 * (_WAIT_S + 2 * chirp.frame_period_s)), _MAX_WAIT_MS)
        with _translated():
            try:
                frame = self._device.get_next_frame(timeout_ms=wait_ms)[0]
            except Exception as error:
                if type(error).__name__ == "ErrorTimeout":
                    self._timed_out = True
                    return None
                raise
        frames_in_slice = max(1, chirp.frame_rate_hz // _SLICES_PER_S)
        if self._timed_out and frames_in_slice * frame.size > _MAX_SLICE_SAMPLES:
            raise DeviceError(
                f"the BGT60TR13C paused for over {_WAIT_S:g} s, so part of a frame was lost; "
                "check the USB cable and hub"
            )
        if frame.shape != (chirp.channels, chirp.loops, chirp.samples):
            raise DeviceError(f"the BGT60TR13C sent a frame of the unasked shape {frame.shape}")
        return Chunk(to_counts(frame).tobytes(), samples=1)

    def stop(self) -> None:
        if self._streaming:
            self._streaming = False
            with _translated():
                self._device.stop_acquisition()

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()
        with contextlib.suppress(DeviceError), _translated():
            self._open.close()


@contextlib.contextmanager
def _translated() -> Iterator[None]:
    """The SDK's errors go by name, since their module differs between its versions."""
    cures = {
        "ErrorFifoOverflow": "the host read too slowly; send fewer chirps or samples",
        "ErrorFrameAcquisitionFailed": "a frame was lost; check the USB cable and hub",
    }
    try:
        yield
    except DeviceError:
        raise
    except Exception as error:
        name = type(error).__name__
        remedy = cures.get(name, "check the USB cable, and `uuid` and the chirps in the bench file")
        raise DeviceError(f"the BGT60TR13C's SDK reported {name} ({error}); {remedy}") from error
