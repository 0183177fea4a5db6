"""A point cloud as a binary PLY file. docs/scanning.md describes it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from slpattern.errors import InputError
from slpattern.files.atomic import replacing
from slpattern.files.meshes.dispatch import write_mesh
from slpattern.files.meshes.ply import CAMERA_FRAME, write_ply
from slpattern.geometry.mesh import Mesh, Shape, as_mesh
from slpattern.scanning.cloud import Cloud

SUFFIX = ".ply"


def save_cloud(path: str | os.PathLike[str], cloud: Shape, *, mesh: bool = False) -> None:
    """Save the points, in millimetres, and with `mesh` the triangles between them.

    It takes a `Cloud`, whose IDs it keeps, a `Surface`, a `Mesh` or (N, 3) points.
    """
    if Path(path).suffix.lower() != SUFFIX:
        raise InputError(f"cannot write {path}: a cloud is a PLY file, so end its name with {SUFFIX}")
    if not isinstance(cloud, Cloud):
        whole = as_mesh(cloud, "cloud")
        comment = "millimetres" if whole is cloud or whole.viewpoint is None else CAMERA_FRAME
        write_mesh(path, whole if mesh else replace(whole, triangles=np.zeros((0, 3), int)), None, comment)
        return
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
