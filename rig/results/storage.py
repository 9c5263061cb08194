"""Reading and writing stored records, so that a crash never leaves half a file."""

import hashlib
import json
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from instruments.base.errors import InputError
from rig.atomic import write_atomically
from rig.results.record import RunRecord

RESULTS = "results.json"
MAX_BYTES = 2**30

_Record = TypeVar("_Record", bound=BaseModel)


def write_stored(path: Path, record: BaseModel) -> None:
    """Write a record as JSON, whole or not at all."""
    write_atomically(path, [record.model_dump_json(by_alias=True, indent=1).encode(), b"\n"])


def read_stored(path: Path, model: type[_Record]) -> _Record:
    """Read a JSON file as `model`. Raises `InputError` if it is damaged or too new."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes")
        data = json.loads(path.read_bytes())
        if isinstance(data, dict) and isinstance(data.get("schema"), int) and data["schema"] > 1:
            raise InputError(f"{path}: written by a later vitalrig; upgrade to open it")
        return model.model_validate(data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: damaged or not ours: {place}: {first['msg']}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged or not JSON: {error}") from None


def read_run(run_dir: Path) -> RunRecord:
    """Read the `results.json` of the run in `run_dir`.

    Raises:
        InputError: It is missing, damaged, or of a later format.
    """
    if not (run_dir / RESULTS).is_file():
        raise InputError(f"{run_dir}: not a run folder, as it holds no {RESULTS}")
    return read_stored(run_dir / RESULTS, RunRecord)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
