"""Files between the run's folder and a remote worker's, as messages on an execnet channel."""

from collections.abc import Callable
from pathlib import Path

from rig.run.inputs import inside

Send = Callable[[tuple[object, ...]], None]
_CHUNK_BYTES = 2**20


def send_files(send: Send, run_dir: Path, name: str) -> None:
    """A file or a folder of the run, if it exists."""
    top = inside(run_dir, name)
    for path in sorted(top.rglob("*")) if top.is_dir() else [top]:
        if path.is_file():
            with path.open("rb") as file:
                for offset in range(0, max(path.stat().st_size, 1), _CHUNK_BYTES):
                    relative = path.relative_to(run_dir).as_posix()
                    send(("file", relative, offset, file.read(_CHUNK_BYTES)))


def receive_file(run_dir: Path, name: str, offset: int, data: bytes) -> None:
    path = inside(run_dir, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if not offset:
        path.unlink(missing_ok=True)  # it may be a hard link into another run
    with path.open("ab") as file:
        file.write(data)
