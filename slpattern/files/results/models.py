"""What merging found, as JSON. docs/models.md describes it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

from slpattern.files.atomic import write_bytes
from slpattern.geometry.findings import as_dicts
from slpattern.registration.merging.model import Model

KIND = "model"
VERSION = 1


def save_report(path: Path, model: Model, names: Sequence[str]) -> None:
    """Each scan's pose or the reason that it has none, and the model's figures."""
    scans = [
        {
            "name": name,
            "first_from_scan": None if pose is None else pose.tolist(),
            "left_out": model.left_out[index].as_dict() if index in model.left_out else None,
        }
        for index, (name, pose) in enumerate(zip(names, model.first_from_scan, strict=True))
    ]
    figures = {
        name: getattr(model, name) if model else None for name in ("voxel_mm", "rms_mm", "filled_share")
    }
    findings = as_dicts([model.reason, *model.warnings, *model.advice])
    entries = {
        "format": f"slpattern {KIND}",
        "version": VERSION,
        **figures,
        "scans": scans,
        "findings": findings,
    }
    write_bytes(path, (json.dumps(entries, indent=1, allow_nan=False) + "\n").encode())
