"""One named LSL stream through pylsl. A capture holds rows of float64: stamp, then channels."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Identity

_REPLY_S = 5.0
_READ_S = 0.05
# By default liblsl asks the whole site by multicast. This has it ask one host, and its own.
_CONFIG = """\
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {{{host}}}
[log]
level = -2
"""
_configured_hosts: list[str] = []


@dataclass(frozen=True)
class Channels:
    """Which of the stream's channels hold what, counted from 1."""

    ecg_channel: int | None
    belt_channel: int | None
    belt_inverted: bool = False
    max_jitter_ms: float = 50.0

    @property
    def used(self) -> list[int]:
        return [channel for channel in (self.ecg_channel, self.belt_channel) if channel]


def pylsl_for(host: str) -> Any:
    """The library, set to look at one host. It reads its settings once in a process."""
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:  # the second where liblsl is missing
        raise DeviceError("an LSL stream needs pylsl: pip install 'vitalrig[lsl]'") from error
    if not _configured_hosts:
        pylsl.set_config_content(_CONFIG.format(host=host))
        _configured_hosts.append(host)
    if host not in _configured_hosts:
        raise DeviceError(
            f"{host}: all LSL streams must come from one host, {_configured_hosts[0]}"
        )
    return pylsl


class LslInlet:
    def __init__(self, pylsl: Any, host: str, stream: str, channels: Channels) -> None:
        self._pylsl, self._stream, self._channels = pylsl, stream, channels
        self._name = f"the LSL stream {stream!r} on {host}"
        self._info: Any = None
        self._inlet: Any = None

    def identify(self) -> Identity:
        if self._inlet is None:
            self._info = self._resolve()
        source = str(self._info.source_id())
        return Identity(f"LSL {self._info.name()}", source, emulated=source.startswith("TWIN"))

    def start(self) -> dict[str, Any]:
        self.stop()
        self.identify()
        with self._guard():
            # Recovering would splice a restarted source on, with a gap that nobody was told of.
            self._inlet = self._pylsl.StreamInlet(self._info, recover=False)
            self._inlet.open_stream(timeout=_REPLY_S)
        return {"rate_hz": float(self._info.nominal_srate()), "channels": asdict(self._channels)}

    def read(self) -> Chunk | None:
        with self._guard():
            samples, stamps = self._inlet.pull_chunk(timeout=_READ_S, min_samples=1)
            if not len(stamps):
                return None
            values = np.asarray(samples, dtype=np.float64)[:, np.array(self._channels.used) - 1]
        return Chunk(np.column_stack([stamps, values]).astype("<f8").tobytes(), samples=len(stamps))

    def stop(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet is not None:
            with self._guard():
                inlet.close_stream()

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()

    def _resolve(self) -> Any:
        with self._guard():
            found = self._pylsl.resolve_byprop("name", self._stream, timeout=_REPLY_S)
        if len(found) != 1:
            remedy = "give each its own name" if found else "start the program that publishes it"
            raise DeviceError(f"{self._name}: found {len(found)} of that name; {remedy}")
        if not found[0].nominal_srate() > 0:
            raise DeviceError(f"{self._name}: has no regular rate; name the stream of samples")
        if (count := found[0].channel_count()) < max(self._channels.used):
            raise DeviceError(f"{self._name}: has only {count} channels; correct the bench file")
        return found[0]

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, ValueError, OSError) as error:
            raise DeviceError(f"{self._name}: {error}; check the program that sends it") from error
