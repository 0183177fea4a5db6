"""A point cloud as a binary PLY file. docs/scanning.md describes it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from slpattern.errors import InputError, require_type
from slpattern.files.atomic import replacing
from slpattern.files.meshes.ply import CAMERA_FRAME, write_ply
from slpattern.geometry.mesh import Mesh
from slpattern.scanning.cloud import Cloud

SUFFIX = ".ply"


def save_cloud(path: str | os.PathLike[str], cloud: Cloud, *, mesh: bool = False) -> None:
    """Save the points, in millimetres in the camera's frame, and with `mesh` the triangles between them."""
    require_type(Cloud, cloud=cloud)
    if Path(path).suffix.lower() != SUFFIX:
        raise InputError(f"cannot write {path}: a cloud is a PLY file, so end its name with {SUFFIX}")
    points = Mesh(cloud.points_mm.astype(np.float32), colours=cloud.colours.astype(np.uint8))
    scalars = {"id": cloud.ids.astype(np.int32), "sigma_mm": cloud.sigma_mm.astype(np.float32)}
    with replacing(path) as file:
        write_ply(
            file,
            replace(points, triangles=cloud.triangles()) if mesh else points,
            scalars,
            CAMERA_FRAME,
            faces=mesh,
        )
