"""A run's scenario records, kept packed so that a long run's memory stays flat."""

import zlib
from collections.abc import Iterator, MutableMapping

from rig.results.record import RunRecord, ScenarioRecord, Verdict

_EMPTY_LIST = b'\n "scenarios": []'  # at the top level; no text holds a raw line break


class CompressedRecords(MutableMapping[str, ScenarioRecord]):
    """By id, in the order first put. A record takes about 3 kB here, and 90 kB unpacked."""

    def __init__(self) -> None:
        self.verdicts: dict[str, Verdict] = {}
        self.any_emulated = False
        self._packed: dict[str, bytes] = {}

    def __setitem__(self, key: str, record: ScenarioRecord) -> None:
        self._packed[key] = zlib.compress(record.model_dump_json(by_alias=True, indent=1).encode())
        self.verdicts[key] = record.verdict
        self.any_emulated |= record.source == "twin"

    def __getitem__(self, key: str) -> ScenarioRecord:
        return ScenarioRecord.model_validate_json(zlib.decompress(self._packed[key]))

    def __delitem__(self, key: str) -> None:
        del self._packed[key], self.verdicts[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._packed)

    def __len__(self) -> int:
        return len(self._packed)

    def json_of(self, run: RunRecord) -> Iterator[bytes]:
        """The JSON of a run that lists no scenarios, with these put in, piece by piece."""
        head, tail = run.model_dump_json(by_alias=True, indent=1).encode().split(_EMPTY_LIST)
        yield head + _EMPTY_LIST[:-1]
        for index, packed in enumerate(self._packed.values()):
            yield b"," * (index > 0) + (b"\n" + zlib.decompress(packed)).replace(b"\n", b"\n  ")
        yield b"\n ]" + tail + b"\n"
