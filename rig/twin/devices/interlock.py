"""A loop of wire through the table's stop switches."""

from rig.twin.emulator import Context, Emulator


class InterlockLoop(Emulator):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wire = context.serial(self._echo)
        self.addresses = {"port": self._wire.url}

    def _echo(self, data: bytes) -> None:
        if not self.context.fault("interlock_open"):
            self._wire.reply(data)


EMULATORS = {"serial_interlock": InterlockLoop}
