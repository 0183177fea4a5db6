"""Writing Anipose's calibration.toml."""

from __future__ import annotations

from typing import Any

from slpattern.files.calibrations.statements import LENGTH_UNIT
from slpattern.files.calibrations.writing import inline
from slpattern.geometry.camera import model_of
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.motion import pose_vector


def write(group: CameraGroup) -> str:
    """In millimetres. Anipose sorts its tables as text, so their numbers have one length."""
    lines = []
    digits = len(str(len(group.cameras) - 1))
    for number, (name, lens) in enumerate(group.cameras.items()):
        pose = pose_vector(group.camera_from_first[name])
        entries: dict[str, Any] = {
            "name": name,
            "size": lens.size,
            "matrix": lens.matrix,
            "distortions": lens.distortion,
            "rotation": pose[:3],
            "translation": pose[3:],
        }
        lines.append(f"[cam_{number:0{digits}}]")
        lines += [f"{key} = {inline(value)}" for key, value in entries.items()]
        if model_of(lens).angular:
            lines.append("fisheye = true")
        lines.append("")
    return "\n".join([*lines, "[metadata]", "adjusted = false", f'{LENGTH_UNIT} = "mm"', ""])
