"""Replaces a file in one step, so that a crash or a full disk never leaves half of it."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces `path` if the block ends without an error.

    The temporary file keeps the suffix, by which some libraries choose their format.
    """
    partial = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, content: str | bytes | Iterable[bytes]) -> Path:
    """Write text as UTF-8, bytes, or pieces of bytes to `path`, and return `path`."""
    if isinstance(content, str):
        content = content.encode(errors="replace")
    with replacing(path) as partial, partial.open("wb") as file:
        file.writelines([content] if isinstance(content, bytes) else content)
    return path
