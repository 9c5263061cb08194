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
    """The port is opened anew after each restart, since a power cycle takes it away."""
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
