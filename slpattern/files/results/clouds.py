"""A point cloud as a binary PLY file. docs/scanning.md describes it."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from slpattern.errors import InputError, require_type
from slpattern.files.atomic import write_bytes
from slpattern.scanning.cloud import Cloud

SUFFIX = ".ply"

_PLY_TYPES = {"<f4": "float", "|u1": "uchar", "<i4": "int"}
# CloudCompare loads a property of its own accord if its name starts with "scalar_".
_VERTEX = np.dtype(
    [(name, "<f4") for name in "xyz"]
    + [(name, "u1") for name in ("red", "green", "blue")]
    + [("scalar_id", "<i4"), ("scalar_sigma_mm", "<f4")]
)
_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])


def save_cloud(path: str | os.PathLike[str], cloud: Cloud, *, mesh: bool = False) -> None:
    """Save the points, in millimetres in the camera's frame, and with `mesh` the triangles between them."""
    require_type(Cloud, cloud=cloud)
    if Path(path).suffix.lower() != SUFFIX:
        raise InputError(f"cannot write {path}: a cloud is a PLY file, so end its name with {SUFFIX}")
    columns = [*cloud.points_mm.T, *cloud.colours.T, cloud.ids, cloud.sigma_mm]
    body = np.rec.fromarrays(columns, dtype=_VERTEX).tobytes()
    header = [
        "ply",
        "format binary_little_endian 1.0",
        "comment millimetres in the camera's frame: x right, y down, z ahead",
        f"element vertex {len(cloud)}",
        *(f"property {_PLY_TYPES[_VERTEX[name].str]} {name}" for name in _VERTEX.names or ()),
    ]
    if mesh:
        triangles = cloud.triangles()
        header += [f"element face {len(triangles)}", "property list uchar int vertex_indices"]
        body += np.rec.fromarrays([np.full(len(triangles), 3), triangles], dtype=_FACE).tobytes()
    write_bytes(path, "\n".join([*header, "end_header\n"]).encode() + body)
