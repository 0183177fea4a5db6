"""Wavefront OBJ: its points, colours, normals and faces."""

from __future__ import annotations

import re
from typing import BinaryIO, NamedTuple

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.contents import Contents
from slpattern.files.meshes.limits import require_bytes, require_counts
from slpattern.files.meshes.words import Words, blocks, runs
from slpattern.geometry.mesh import Mesh

_COMMENT = re.compile(rb"#(?<!1\.#)[^\n]*|#(?!QNAN|SNAN|IND|INF)[^\n]*")  # 1.#QNAN is a number
_NO_NORMAL = -1
_ROWS_AT_ONCE = 1 << 14


class _Block(NamedTuple):
    points: np.ndarray
    colours: np.ndarray
    """Of the points that have one."""
    normals: np.ndarray
    corners: np.ndarray
    corner_normals: np.ndarray
    sizes: np.ndarray


def read_obj(file: BinaryIO, size: int) -> Contents:
    require_bytes(size, text=True)
    found = []
    points = normals = triangles = 0
    for block, line in blocks(file):
        found.append(_read_block(_COMMENT.sub(b"", block), line, points, normals))
        points += len(found[-1].points)
        normals += len(found[-1].normals)
        triangles += len(found[-1].corners) - 2 * len(found[-1].sizes)
        require_counts(points=points, triangles=triangles)
    whole = _Block(*map(np.concatenate, zip(*found, strict=True)))
    found.clear()
    colours = whole.colours if len(whole.colours) == points else None
    return Contents(whole.points, whole.corners, whole.sizes, _point_normals(whole), colours)


def write_obj(file: BinaryIO, mesh: Mesh, comment: str) -> None:
    """Colours follow the coordinates, as MeshLab and Blender have them."""
    file.write(f"# {comment}\n".encode())
    point = "v" + " %.9g" * 3 if mesh.points_mm.dtype == np.float32 else "v" + " %r" * 3
    if mesh.colours is None:
        _write_lines(file, point, mesh.points_mm)
    else:
        _write_lines(file, point + " %.4g" * 3, mesh.points_mm, mesh.colours / np.float32(255))
    if mesh.normals is None:
        _write_lines(file, "f %d %d %d", mesh.triangles + 1)
    else:
        _write_lines(file, "vn %.5f %.5f %.5f", mesh.normals)
        _write_lines(file, "f %d//%d %d//%d %d//%d", np.repeat(mesh.triangles + 1, 2, axis=1))


def _write_lines(file: BinaryIO, line: str, *tables: np.ndarray) -> None:
    for start in range(0, len(tables[0]), _ROWS_AT_ONCE):
        rows = np.hstack([table[start : start + _ROWS_AT_ONCE] for table in tables])
        file.write((f"{line}\n" * len(rows) % tuple(rows.ravel().tolist())).encode())


def _read_block(block: bytes, line: int, points_before: int, normals_before: int) -> _Block:
    words = Words(block, line, block.replace(b"\\\n", b"  ").replace(b"/", b" "))
    firsts, counts = words.lines
    keywords = words.all[firsts]
    if (keywords == b"surf").any():
        raise InputError("holds free-form surfaces, which cannot be read; export it as a polygon mesh")
    is_point = keywords == b"v"
    is_normal = keywords == b"vn"
    is_face = keywords == b"f"
    if len(short := firsts[(is_point | is_normal | is_face) & (counts < 3) & ~(is_face & (counts > 0))]):
        raise words.fault(short[0], f"{words.shown(short[0])} needs three numbers")

    # A corner is point, point/texture, point//normal or point/texture/normal.
    index = runs(firsts[is_face] + 1, counts[is_face])
    face = np.repeat(np.arange(np.count_nonzero(is_face)), counts[is_face])
    text = np.frombuffer(block, np.uint8)
    slashed = text[words.starts[index] - 1] == ord("/")
    if len(stray := index[slashed & (np.diff(face, prepend=-1) > 0)]):
        raise words.fault(stray[0], "a corner starts with the number of its point")
    names_normal = slashed & (np.roll(slashed, 1) | (text[words.starts[index] - 2] == ord("/")))

    def named(chosen: np.ndarray, is_kind: np.ndarray, before: int) -> np.ndarray:
        return _indices(words, index[chosen], (before + np.cumsum(is_kind))[is_face][face[chosen]])

    corners = named(~slashed, is_point, points_before)
    corner_normals = np.full(len(corners), _NO_NORMAL, np.int32)
    corner_normals[np.cumsum(~slashed)[names_normal] - 1] = named(names_normal, is_normal, normals_before)
    return _Block(
        words.numbers(firsts[is_point, None] + [1, 2, 3]),
        words.numbers(firsts[is_point & (counts >= 6), None] + [4, 5, 6]).astype(np.float32),
        words.numbers(firsts[is_normal, None] + [1, 2, 3]).astype(np.float32),
        corners,
        corner_normals,
        np.bincount(face[~slashed]),
    )


def _indices(words: Words, index: np.ndarray, so_far: np.ndarray) -> np.ndarray:
    """From 0. The file counts from 1, or backwards from the last of those `so_far`."""
    numbers = words.numbers(index)
    values = np.where(numbers < 0, numbers + so_far, numbers - 1)
    indices = values.astype(np.int32)
    if len(wrong := index[(indices != values) | (indices < 0)]):
        raise words.fault(wrong[0], f"{words.shown(wrong[0])} names no point or normal; they count from 1")
    return indices


def _point_normals(whole: _Block) -> np.ndarray | None:
    """The file has a normal for each corner of a face, or in a cloud for each point."""
    has_one = whole.corner_normals != _NO_NORMAL
    corners = whole.corners[has_one]
    normals = whole.corner_normals[has_one]
    if len(whole.normals) == len(whole.points) and np.array_equal(corners, normals):
        return whole.normals
    if not len(corners) or normals.max() >= len(whole.normals) or corners.max() >= len(whole.points):
        return None
    return np.column_stack(
        [np.bincount(corners, axis[normals], len(whole.points)) for axis in whole.normals.T]
    )
