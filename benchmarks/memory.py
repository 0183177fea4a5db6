"""The most memory that this process has held."""

from __future__ import annotations

import re
from pathlib import Path


def peak_megabytes() -> float:
    """NaN except on Linux. `getrusage` would count what the parent held before this process started."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1000 if found else float("nan")
