"""From an image to a board that is seen to run it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing

from instruments.base.errors import DeviceError
from instruments.transports.serial import ByteLink
from radar_fw.firmware.boot_pins import BootPins
from radar_fw.firmware.bootloader import Bootloader
from radar_fw.firmware.image import Flashed, Image
from radar_fw.ti.console import Console, HungError
from radar_fw.ti.replies import identity


def flash(
    image: Image,
    open_port: Callable[[], ByteLink],
    pins: BootPins,
    timeout_s: float,
    progress: Callable[[int], None] = lambda written: None,
) -> Flashed:
    """Write an image to a TI board's flash, and check that it runs.

    Args:
        image: The firmware.
        open_port: Opens the command port. It is called after each restart, since a power cycle
            takes the port away.
        pins: Sets the boot mode and restarts the board.
        timeout_s: The longest wait for a reply.
        progress: Called with the number of bytes written.

    Returns:
        The image's hash, and the version that the new firmware reports.

    Raises:
        DeviceError: Writing failed, or the new firmware shows no prompt.
    """
    pins.restart(flashing=True)
    with closing(open_port()) as link:
        bootloader = Bootloader(link, timeout_s)
        bootloader.connect()
        bootloader.write(image, progress)
    pins.restart(flashing=False)
    with closing(Console(open_port(), timeout_s)) as console:
        try:
            console.wake()
            return Flashed(image.sha256, identity(console.version(), "").firmware)
        except HungError as error:
            raise DeviceError(
                f"the image was written, but it does not run ({error}); "
                "check that it was built for this chip"
            ) from error
