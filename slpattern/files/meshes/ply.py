"""PLY, the Stanford polygon format."""

from __future__ import annotations

from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.contents import Contents
from slpattern.files.meshes.limits import require_bytes, require_counts
from slpattern.files.meshes.ply_body import Body, Column, require_room
from slpattern.files.meshes.ply_header import TYPES, parse_header
from slpattern.files.meshes.polygons import strip_triangles
from slpattern.files.meshes.words import text_of
from slpattern.geometry.mesh import Mesh

CAMERA_FRAME = "millimetres in the camera's frame: x right, y down, z ahead"

# The first of each is what we write.
_POINTS = (("x", "y", "z"),)
_NORMALS = (("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z"))
_COLOURS = (("red", "green", "blue"), ("diffuse_red", "diffuse_green", "diffuse_blue"), ("r", "g", "b"))
_SIGMA = (("scalar_sigma_mm",),)
_MEASURED = (("measured",),)
_CORNERS = ("vertex_indices", "vertex_index")
_TYPE_NAMES = {np.dtype(code): name for name, code in TYPES.items()}
_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])
_ROWS_AT_ONCE = 1 << 16


def read_ply(file: BinaryIO, head: bytes, size: int) -> Contents:
    header = parse_header(text_of(head) if b"\0" in head[:4] else head)
    require_bytes(size, text=header.is_text)
    require_room(header, size)
    counts = {element.name: element.count for element in reversed(header.elements)}
    require_counts(points=counts.get("vertex", 0), triangles=counts.get("face", 0))
    elements = Body(file, header).columns()
    vertex = elements.get("vertex", {})
    points = _stacked(vertex, _POINTS)
    sigma = _stacked(vertex, _SIGMA)
    measured = _stacked(vertex, _MEASURED)
    if points is None:
        raise InputError("has no points: its vertices lack x, y or z" if vertex else "has no points")
    return Contents(
        points.astype(np.result_type(points, np.float32), copy=False),
        *_faces(elements),
        normals=_stacked(vertex, _NORMALS),
        colours=_stacked(vertex, _COLOURS),
        sigma_mm=None if sigma is None else sigma[:, 0],
        measured=None if measured is None else measured[:, 0],
    )


def write_ply(
    file: BinaryIO, mesh: Mesh, scalars: Mapping[str, np.ndarray], comment: str, *, faces: bool
) -> None:
    """Binary and little-endian. Each array keeps its type."""
    columns: dict[str, np.ndarray] = {}
    for names, values in ((_POINTS, mesh.points_mm), (_NORMALS, mesh.normals), (_COLOURS, mesh.colours)):
        if values is not None:
            columns |= zip(names[0], values.T, strict=True)
    if mesh.measured is not None:
        columns[_MEASURED[0][0]] = mesh.measured.astype(np.uint8)
    # CloudCompare loads a property of its own accord if its name starts with "scalar_".
    columns |= {f"scalar_{name}": values for name, values in scalars.items()}
    header = ["ply", "format binary_little_endian 1.0", f"comment {comment}", f"element vertex {len(mesh)}"]
    header += [f"property {_TYPE_NAMES[values.dtype]} {name}" for name, values in columns.items()]
    if faces:
        header += [f"element face {len(mesh.triangles)}", f"property list uchar int {_CORNERS[0]}"]
    file.write("\n".join([*header, "end_header\n"]).encode())
    vertex = np.dtype([(name, values.dtype.newbyteorder("<")) for name, values in columns.items()])
    _write_rows(file, vertex, list(columns.values()))
    if faces:
        _write_rows(file, _FACE, [np.broadcast_to(3, len(mesh.triangles)), mesh.triangles])


def _write_rows(file: BinaryIO, row: np.dtype, columns: list[np.ndarray]) -> None:
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        file.write(
            np.rec.fromarrays([each[start : start + _ROWS_AT_ONCE] for each in columns], dtype=row).tobytes()
        )


def _stacked(element: dict[str, Column], spellings: tuple[tuple[str, ...], ...]) -> np.ndarray | None:
    for names in spellings:
        if all(name in element and element[name].sizes is None for name in names):
            values = np.column_stack([element[name].values() for name in names])
            is_whole = all(element[name].dtype.kind != "f" for name in names)
            if is_whole and values.dtype.kind == "f" and (values == values.astype(np.int64)).all():
                return values.astype(np.int64)  # as the text's header has it
            return values
    return None


def _faces(elements: dict[str, dict[str, Column]]) -> tuple[np.ndarray, np.ndarray]:
    """Their corners and sizes."""
    if "face" in elements:
        return _corner_list(elements["face"])
    triangles = (
        strip_triangles(*_corner_list(elements["tristrips"])) if "tristrips" in elements else np.zeros(0)
    )
    return triangles.ravel(), np.full(len(triangles), 3)


def _corner_list(element: dict[str, Column]) -> tuple[np.ndarray, np.ndarray]:
    lists = [(name, column, column.sizes) for name, column in element.items() if column.sizes is not None]
    for name, column, sizes in lists:
        if name in _CORNERS or len(lists) == 1:
            return column.values(), sizes
    raise InputError(f"has faces without the list {_CORNERS[0]}")
