"""Raw samples by way of a DCA1000."""

from __future__ import annotations

from collections import deque
from typing import Any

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

    def arm(self) -> dict[str, Any]:
        self._assembler = Assembler(self._config.frame_bytes)
        self._ready.clear()
        version = self._card.version()
        self._card.start(self._config.layout)
        return {"output": "adc", "card_version": version}

    def read(self) -> Chunk | None:
        if not self._ready:
            self._ready.extend(self._assembler.add(self._card.data.receive_many(_WAIT_S)))
            self._reads += 1
            if not self._ready or self._reads % _READS_PER_STATUS == 0:
                self._card.check_status()
        return self._ready.popleft() if self._ready else None

    def check(self) -> None:
        self._card.ping()

    def reset_radar(self) -> bool:
        self._card.reset_radar()
        return True

    def disarm(self) -> None:
        self._card.stop()

    def close(self) -> None:
        self._card.close()
