"""A point cloud as a binary PLY file. docs/scanning.md describes it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from slpattern.errors import InputError
from slpattern.files.atomic import replacing
from slpattern.files.meshes.dispatch import write_mesh
from slpattern.files.meshes.ply import write_ply
from slpattern.files.results.frames import frame_comment
from slpattern.geometry.mesh import Mesh, Shape, as_mesh
from slpattern.scanning.cloud import Cloud

SUFFIX = ".ply"


def save_cloud(path: str | os.PathLike[str], cloud: Shape, *, mesh: bool = False) -> None:
    """Save the points, in millimetres, and with `mesh` the triangles between them.

    It takes a `Cloud`, whose IDs it keeps, a `Surface`, a `Mesh` or (N, 3) points.
    """
    if Path(path).suffix.lower() != SUFFIX:
        raise InputError(f"cannot write {path}: a cloud is a PLY file, so end its name with {SUFFIX}")
    shape = as_mesh(cloud, "cloud")
    triangles = shape.triangles if mesh else shape.triangles[:0]
    if not isinstance(cloud, Cloud):
        write_mesh(path, replace(shape, triangles=triangles), None, frame_comment(cloud))
        return
    points = Mesh(cloud.points_mm.astype(np.float32), triangles, colours=cloud.colours)
    scalars = {"id": cloud.ids.astype(np.int32), "sigma_mm": cloud.sigma_mm.astype(np.float32)}
    with replacing(path) as file:
        write_ply(file, points, scalars, frame_comment(cloud), faces=mesh)
