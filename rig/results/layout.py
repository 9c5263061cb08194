"""The names of what a run folder holds."""

import os
from pathlib import Path

CAPTURES = "captures"
SERIES = "series"
LOG = "run.log"
SEAL = "certificate.json"
SIGNATURE = "certificate.sig"  # 64 raw bytes over those of SEAL, as `openssl pkeyutl` takes them
HTML = "certificate.html"
PDF = "certificate.pdf"
CERTIFICATE_FILES = (HTML, PDF, SIGNATURE, SEAL)


def is_certified(run_dir: Path) -> bool:
    """Whether the run folder holds a certificate, or what is left of a damaged one."""
    return any(os.path.lexists(run_dir / name) for name in CERTIFICATE_FILES)
