"""One run at a time on a bench. The operating system frees a lock when its process dies."""

import contextlib
import getpass
import hashlib
import os
import socket
import stat
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from instruments.base.errors import InputError
from rig.bench.model import Bench

_SYSTEM_LOCKS = Path("/run/lock")  # unlike /tmp, shared with services


@contextlib.contextmanager
def hold_bench(bench: Bench, purpose: str) -> Iterator[None]:
    """Lock each device by its address, so that two bench files cannot share one either."""
    with contextlib.ExitStack() as held:
        # A twin that the rig launches has no addresses yet, and belongs to one run anyway.
        devices = {} if bench.emulate is not None else bench.devices
        addresses = {
            "\n".join(_canonical(getattr(entry, key)) for key in entry.address_keys()): name
            for name, entry in devices.items()
            if entry.address_keys()
        }
        for address, name in sorted(addresses.items()):
            held.enter_context(hold(address, f"`{name}` of the bench `{bench.name}`", purpose))
        yield


@contextlib.contextmanager
def hold(key: str, what: str, purpose: str) -> Iterator[None]:
    """Raises `InputError`, naming the holder, if another has the lock of this key."""
    path = _folder() / hashlib.sha256(os.fsencode(key)).hexdigest()[:24]
    note = path.with_suffix(".holder")
    lock = FileLock(path.with_suffix(".lock"), timeout=0, mode=0o666, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        holder = "another process"
        with contextlib.suppress(OSError):
            holder = note.read_text(encoding="utf-8", errors="replace") or holder
        raise InputError(f"{what} is held by {holder}; wait for it, or stop it") from None
    except OSError as error:
        message = f"{path.parent}: cannot hold a lock: {error.strerror}; set RIG_LOCK_DIR"
        raise InputError(message) from error
    try:
        with contextlib.suppress(OSError):
            note.unlink(missing_ok=True)
            with note.open("x", encoding="utf-8", errors="replace") as file:
                file.write(_describe_self(purpose))
        yield
    finally:
        with contextlib.suppress(OSError):
            note.unlink()
        lock.release()


def _canonical(address: object) -> str:
    """A serial port has several names, such as those under /dev/serial/by-id."""
    text = str(address)
    return os.path.realpath(text) if text.startswith("/") else text.casefold()


def _describe_self(purpose: str) -> str:
    user = "an unknown user"
    with contextlib.suppress(OSError, KeyError):
        user = getpass.getuser()
    since = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
    return f"{purpose} (process {os.getpid()} of {user} on {socket.gethostname()}, since {since})"


def _folder() -> Path:
    if chosen := os.environ.get("RIG_LOCK_DIR"):
        return Path(chosen)
    open_to_all = _SYSTEM_LOCKS.is_dir() and _SYSTEM_LOCKS.stat().st_mode & stat.S_IWOTH
    folder = (_SYSTEM_LOCKS if open_to_all else Path(tempfile.gettempdir())) / "vitalrig"
    with contextlib.suppress(OSError):
        folder.mkdir()
        folder.chmod(0o777)
    return folder
