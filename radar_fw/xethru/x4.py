"""The driver of the X4M03 and X4M200."""

from __future__ import annotations

import contextlib
import logging
import struct
import time
from dataclasses import dataclass
from typing import Any, Literal

from instruments.base.errors import DeviceError, DeviceUnderTestError
from instruments.base.protocols import Chunk, Identity
from instruments.transports.serial import ByteLink
from radar_fw.chirp.multiplex import AT_ONCE, Slot
from radar_fw.serial_capture import Tally
from radar_fw.xethru import messages
from radar_fw.xethru.framing import MessageScanner, encode
from radar_fw.xethru.messages import Frame, Info, Mode, OutputId, Parameter
from radar_fw.xethru.timer import true_rate_hz

_log = logging.getLogger(__name__)

TWIN_VERSION_MARK = "+twin"

_DAC_SWEEP = (949, 1100)
_ANTENNA_OFFSET_M = 0.18  # of the X4M03's feed lines


class _NoReplyError(DeviceError):
    pass


@dataclass(frozen=True)
class X4Settings:
    output: Literal["baseband", "respiration"]
    frame_rate_hz: float
    range_m: tuple[float, float]
    band: int
    iterations: int
    pulses_per_step: int


class X4:
    def __init__(
        self,
        link: ByteLink,
        settings: X4Settings,
        timeout_s: float = 3.0,
        slot: Slot = AT_ONCE,
    ) -> None:
        self._link, self._settings, self._timeout_s = link, settings, timeout_s
        self._slot = slot
        self._scanner, self._tally = MessageScanner(), Tally()
        self._streaming = self._has_streamed = False

    def identify(self) -> Identity:
        try:
            pong = self._ask(messages.PING, messages.PING[:1])
        except _NoReplyError as error:
            raise DeviceUnderTestError(str(error)) if self._has_streamed else error from None
        if pong != messages.READY:
            raise DeviceError(f"{self._link.name}: the XeThru is not ready; power-cycle it")
        name, version, serial = map(self._info, Info)
        return Identity(f"XeThru {name}".strip(), serial, version, TWIN_VERSION_MARK in version)

    def start(self) -> dict[str, Any]:
        return self._slot.keep(self._start, self.stop)

    def _start(self) -> dict[str, Any]:
        settings = self._settings
        self._halt()  # an X4M200 resumes its last profile at power-up
        if settings.output == "baseband":
            start_m = self._set_up_baseband()
            go = messages.SET + struct.pack("<If", Parameter.FRAME_RATE, settings.frame_rate_hz)
        else:
            start_m, go = settings.range_m[0], messages.SET_MODE + bytes([Mode.RUN])
            self._set_up_profile()
        self._slot.wait()
        self._streaming = True
        self._run(go)
        self._scanner, self._tally = MessageScanner(), Tally()
        return {
            "output": settings.output,
            "frame_rate_hz": true_rate_hz(settings.frame_rate_hz),
            "carrier_hz": messages.CARRIERS_HZ[settings.band],
            "start_m": start_m,
        }

    def read(self) -> Chunk | None:
        if not (data := self._link.read()):
            return None
        self._has_streamed = True
        arrived = [message.data for message in self._scanner.feed(data)]
        if messages.BOOTING in arrived or messages.BOOTED in arrived:
            raise DeviceUnderTestError("the radar rebooted in mid-capture")
        frames = (m for m in map(messages.parse_message, arrived) if isinstance(m, Frame))
        return self._tally.chunk(data, (frame.counter for frame in frames))

    def stop(self) -> None:
        if self._streaming:
            self._streaming = False
            self._halt()

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()
        self._link.close()

    def _halt(self) -> None:
        """Each firmware knows at least one of the two ways, and may refuse the other."""
        self._ask(messages.SET_MODE + bytes([Mode.STOP]), messages.ACK)
        self._ask(messages.SET + struct.pack("<If", Parameter.FRAME_RATE, 0), messages.ACK)

    def _set_up_baseband(self) -> float:
        """Returns the range of the first bin, which the radar rounds to its own grid."""
        settings = self._settings
        self._ask(messages.SET_MODE + bytes([Mode.MANUAL]), messages.ACK)
        self._run(messages.INITIALISE)
        for parameter, layout, *values in (
            (Parameter.ENABLE, "B", 1),
            (Parameter.DAC_MIN, "I", _DAC_SWEEP[0]),
            (Parameter.DAC_MAX, "I", _DAC_SWEEP[1]),
            (Parameter.ITERATIONS, "I", settings.iterations),
            (Parameter.PULSES_PER_STEP, "I", settings.pulses_per_step),
            (Parameter.BAND, "B", settings.band),
            (Parameter.DOWN_CONVERSION, "B", 1),
            (Parameter.FRAME_AREA_OFFSET, "f", _ANTENNA_OFFSET_M),
            (Parameter.FRAME_AREA, "2f", *settings.range_m),
        ):
            self._run(messages.SET + struct.pack(f"<I{layout}", parameter, *values))
        request = messages.GET + struct.pack("<I", Parameter.FRAME_AREA)
        area = messages.reply_payload(self._ask(request, messages.FLOAT_REPLY))
        return float(struct.unpack_from("<f", area)[0]) if len(area) >= 8 else settings.range_m[0]

    def _set_up_profile(self) -> None:
        self._run(messages.LOAD_PROFILE + struct.pack("<I", messages.ADULT_RESPIRATION))
        self._run(messages.SET_ZONE + struct.pack("<2f", *self._settings.range_m))
        self._run(messages.SET_OUTPUT + struct.pack("<2I", OutputId.RESPIRATION, 0))
        for output in (
            OutputId.SLEEP,
            OutputId.BASEBAND_IQ,
        ):  # the sleep message has the finer rate
            self._run(messages.SET_OUTPUT + struct.pack("<2I", output, 1))

    def _info(self, info: Info) -> str:
        """Empty where the firmware does not tell, as an X4M03 does not of its serial number."""
        reply = self._ask(messages.GET_INFO + bytes([info]), messages.TEXT_REPLY)
        return messages.reply_payload(reply).decode("ascii", "ignore").strip("\0\x01 ")

    def _run(self, command: bytes) -> None:
        if (reply := self._ask(command, messages.ACK)) != messages.ACK:
            code = int.from_bytes(reply[1:], "little")
            raise DeviceError(
                f"{self._link.name}: the XeThru refused `{command.hex(' ')}` (error {code:#x}); "
                "check that its firmware offers the bench file's `output` and settings"
            )

    def _ask(self, command: bytes, answer: bytes) -> bytes:
        """The first reply that begins as `answer` does, or the error in its place."""
        self._link.discard_input()
        self._link.write(encode(command))
        _log.debug("%s: XeThru command %s", self._link.name, command.hex(" "))
        deadline, received = time.monotonic() + self._timeout_s, b""
        while (left_s := deadline - time.monotonic()) > 0:
            # Scanned whole each time: the frame that was cut above may seem to hold the reply.
            received = received[-(2**16) :] + self._link.read(left_s)
            for message in MessageScanner().feed(received, final=True):
                refused = len(message.data) == 5 and message.data.startswith(messages.ERROR)
                if refused or message.data.startswith(answer):
                    _log.debug("%s: XeThru reply %s", self._link.name, message.data[:64].hex(" "))
                    return message.data
        raise _NoReplyError(
            f"{self._link.name}: the XeThru does not answer; check the port and `baud`, "
            "then power-cycle it"
        )
