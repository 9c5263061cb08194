"""Raw samples by way of a DCA1000."""

from __future__ import annotations

from collections import deque
from typing import Any

from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk
from radar_fw.chirp.config import ChirpConfig
from radar_fw.dca1000.assembly import Assembler
from radar_fw.dca1000.card import Dca1000

_WAIT_S = 0.05
_READS_PER_STATUS = 64


class CardRoute:
    def __init__(self, card: Dca1000, config: ChirpConfig) -> None:
        self._card, self._config = card, config
        self._assembler = Assembler(config.frame_bytes)
        self._ready: deque[Chunk] = deque()
        self._reads = 0
        self._awaited_in_vain = self._has_carried = False

    def arm(self) -> dict[str, Any]:
        self._assembler = Assembler(self._config.frame_bytes)
        self._ready.clear()
        version = self._card.version()
        self._card.start(self._config.layout)
        return {"output": "adc", "card_version": version}

    def read(self) -> Chunk | None:
        if not self._ready:
            datagrams = self._card.data.receive_batch(_WAIT_S)
            self._has_carried |= bool(datagrams)
            self._awaited_in_vain = not self._has_carried
            self._ready.extend(self._assembler.add_batch(datagrams))
            self._reads += 1
            if not self._ready or self._reads % _READS_PER_STATUS == 0:
                self._card.check_status()
        return self._ready.popleft() if self._ready else None

    def check(self) -> None:
        """Replies and samples come to different ports, so only samples prove the whole route."""
        self._card.ping()
        if self._awaited_in_vain:
            self._awaited_in_vain = False
            raise DeviceError(
                f"{self._card.data.name}: the DCA1000 answers commands, but none of its samples "
                "has ever arrived; let the firewall pass UDP to `host_data_port`, check that the "
                "card sends to that port, and check its ribbon cable to the radar"
            )

    def reset_radar(self) -> bool:
        self._card.reset_radar()
        return True

    def disarm(self) -> None:
        self._card.stop()

    def close(self) -> None:
        self._card.close()
