"""Writing Kalibr's camchain. Each camera's pose leads from the one before, in metres."""

from __future__ import annotations

import numpy as np

from slpattern.calibration.projection import nearest_lens
from slpattern.errors import InputError
from slpattern.files.calibrations.poses import scaled
from slpattern.files.calibrations.writing import inline, plain_names, require_plain
from slpattern.files.units import MM_PER_METRE
from slpattern.geometry.camera import Camera, model_of
from slpattern.geometry.findings import Finding
from slpattern.geometry.group import CameraGroup
from slpattern.geometry.lenses import FISHEYE, PINHOLE
from slpattern.geometry.residuals import image_scale

# By how much the nearest lens with four coefficients is off.
_NOTABLE_PX = 0.05
_MOST_PX = 1.0


def write(group: CameraGroup) -> tuple[str, list[Finding]]:
    """The text, and a warning for each lens that it cannot hold exactly."""
    lines = []
    warnings = []
    poses = [group.camera_from_first[name] for name in group.cameras]
    for number, (name, topic) in enumerate(zip(group.cameras, plain_names(group.cameras), strict=True)):
        lens, miss_px = _with_four_coefficients(group.cameras[name], name)
        lines.append(f"cam{number}:")
        if miss_px:
            lines.append(f"  # The nearest lens with four coefficients: {miss_px:.2g} px RMS.")
        if miss_px > _NOTABLE_PX:
            text = (
                f"Kalibr's models have four coefficients; the nearest lens to {name} is {miss_px:.2f} px off."
            )
            warnings.append(Finding("lens_approximated", text, camera=name, miss_px=miss_px))
        if number:
            step = scaled(poses[number] @ np.linalg.inv(poses[number - 1]), 1 / MM_PER_METRE)
            lines += ["  T_cn_cnm1:", *(f"  - {inline(row)}" for row in (*step[:3], np.eye(4)[3]))]
        lines += [
            f"  cam_overlaps: {inline([n for n in range(len(poses)) if n != number])}",
            "  camera_model: pinhole",
            f"  distortion_coeffs: {inline(lens.distortion[:4])}",
            f"  distortion_model: {'equidistant' if model_of(lens).angular else 'radtan'}",
            f"  intrinsics: {inline([*lens.parameters.values()][:4])}",
            f"  resolution: {inline(lens.size)}",
            f"  rostopic: /{topic}/image_raw",
        ]
    return "\n".join([*lines, ""]), warnings


def _with_four_coefficients(camera: Camera, name: str) -> tuple[Camera, float]:
    require_plain(camera, "Kalibr")
    if not camera.distortion[4:].any():
        return camera, 0.0
    candidates = [nearest_lens(camera, model.name, 4) for model in (PINHOLE, FISHEYE)]
    lens, miss_px = min(candidates, key=lambda each: each[1])
    if not miss_px <= _MOST_PX * image_scale(camera.size):
        raise InputError(
            f"Kalibr's models have four coefficients, and the nearest lens to {name} is {miss_px:.1f} px off"
        )
    return lens, miss_px
