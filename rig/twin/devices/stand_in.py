"""The base of emulators that the rig reaches through a stand-in for a library."""

from rig.bench.stand_ins import PREFIX
from rig.twin.emulator import Context, Emulator, Sampler
from rig.twin.stand_ins.messages import Message, encode, split


class StandInEmulator(Emulator):
    disconnect_op: str  # tells the stand-in that its connection is gone

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.wire = context.serial(self._receive)
        self.addresses = {context.entry.address_keys()[0]: PREFIX + self.wire.url}
        self.sampler: Sampler | None = None
        self._rest, self._dropped = b"", False

    def handle(self, message: Message) -> None:
        raise NotImplementedError

    def send_due(self, sampler: Sampler, now_s: float) -> None:
        raise NotImplementedError

    def reboot(self) -> None:
        self._dropped = self._dropped or self.sampler is not None
        self.sampler = None

    def advance(self, now_s: float) -> None:
        if self._dropped and self.context.alive:
            self._dropped = False
            self.wire.reply(encode(op=self.disconnect_op))
        if self.sampler is not None:
            self.send_due(self.sampler, now_s)

    def _receive(self, data: bytes) -> None:
        messages, self._rest = split(self._rest + data)
        for message in messages:
            self.handle(message)
