"""Works a table's own controller by commands, by HTTP requests, or through its operator."""

from __future__ import annotations

import hashlib
import http.client
import logging
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

from dsp.signals import Waveform
from instruments.base.errors import DeviceError
from instruments.base.protocols import Identity
from instruments.shaker.profile_files import ProfileFormat, encode_profile

_log = logging.getLogger(__name__)

_MAX_REPLY_BYTES = 4096


@dataclass(frozen=True)
class Action:
    """A program and its arguments, or an HTTP method and path. `{file}` is the profile's path."""

    timeout_s: float
    command: tuple[str, ...] | None = None
    request: str | None = None
    sends_file: bool = False


class ExternalController:
    """A `Table`.

    Args:
        actions: By step: `status`, `load`, `start` and `stop`. The operator does those left out.
        url: Where requests go, and what `{url}` stands for in a command.
        folder: Where profiles are written; None for a temporary one.
        file_format: The format that the controller takes.
    """

    def __init__(
        self,
        actions: Mapping[str, Action],
        url: str | None,
        folder: Path | None,
        file_format: ProfileFormat,
    ) -> None:
        self._actions, self._url = actions, url or ""
        self._folder, self._format = folder, file_format
        self._temporary: tempfile.TemporaryDirectory[str] | None = None
        self._file: Path | None = None

    def identify(self) -> Identity:
        is_twin = "status" in self._actions and self._do("status").startswith("TWIN")
        return Identity("external table controller", emulated=is_twin)

    def load(self, displacement: Waveform) -> str | None:
        if self._folder is None:
            self._temporary = tempfile.TemporaryDirectory(prefix="vitalrig-profiles-")
            self._folder = Path(self._temporary.name)
        content = encode_profile(displacement, self._format)
        # Named by content, so that a controller can keep a drive for each profile.
        name = f"vitalrig-{hashlib.sha256(content).hexdigest()[:12]}.{self._format}"
        self._file = self._folder / name
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file.write_bytes(content)
        except OSError as error:
            raise DeviceError(f"{self._file}: cannot be written: {error.strerror}") from error
        return self._do_or_ask("load", f"Load {self._file} into the controller; do not start it.")

    def start(self) -> str | None:
        return self._do_or_ask("start", "Start the table's controller now.")

    def stop(self) -> str | None:
        return self._do_or_ask("stop", "STOP THE TABLE'S CONTROLLER NOW")

    def close(self) -> None:
        if self._temporary is not None:
            self._temporary.cleanup()

    def _do_or_ask(self, step: str, instruction: str) -> str | None:
        if step not in self._actions:
            return instruction
        self._do(step)
        return None

    def _do(self, step: str) -> str:
        action = self._actions[step]
        try:
            reply = self._request(action) if action.request else self._run(action)
        except (OSError, ValueError, http.client.HTTPException, subprocess.TimeoutExpired) as error:
            raise DeviceError(
                f"the controller's `{step}` failed ({error}); check the controller, and that key "
                "in the bench file"
            ) from error
        _log.debug("controller: %s, reply %.200r", step, reply)
        return reply

    def _run(self, action: Action) -> str:
        """No shell is involved. Its own session keeps a second Ctrl-C from ending a stop."""
        arguments = [
            word.replace("{url}", self._url).replace("{file}", str(self._file or ""))
            for word in action.command or ()
        ]
        with tempfile.TemporaryFile() as output:  # a pipe would wait for the program's children
            status = subprocess.run(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                timeout=action.timeout_s,
                start_new_session=True,
            ).returncode
            output.seek(0)
            reply = output.read(_MAX_REPLY_BYTES).decode(errors="replace").strip()
        if status:
            raise OSError(f"exit status {status}: {reply[:200]}")
        return reply

    def _request(self, action: Action) -> str:
        """Only the named host is asked: no proxy is used, and no redirection is followed."""
        method, path = str(action.request).split(maxsplit=1)
        address = urlsplit(self._url)
        secure = address.scheme == "https"
        connect = http.client.HTTPSConnection if secure else http.client.HTTPConnection
        connection = connect(address.netloc, timeout=action.timeout_s)
        body = self._file.read_bytes() if action.sends_file and self._file else None
        path = address.path.rstrip("/") + path.replace("{file}", quote(str(self._file or ""), ""))
        try:
            connection.request(method, path, body)
            response = connection.getresponse()
            reply = response.read(_MAX_REPLY_BYTES).decode(errors="replace").strip()
        finally:
            connection.close()
        if response.status // 100 != 2:
            raise OSError(f"HTTP {response.status}: {reply[:200]}")
        return reply
