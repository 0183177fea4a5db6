"""Loading and saving meshes, in any format. docs/formats.md describes them."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from slpattern.errors import InputError, require_type
from slpattern.files.atomic import replacing
from slpattern.files.formats import file_format
from slpattern.files.meshes import obj, pcd, ply, stl, xyz
from slpattern.files.meshes.contents import Contents
from slpattern.files.meshes.limits import MAX_HEADER_BYTES
from slpattern.files.meshes.words import text_of
from slpattern.files.results.frames import frame_comment
from slpattern.files.text import open_file
from slpattern.files.units import UNITS_MM
from slpattern.geometry.immutable import frozen
from slpattern.geometry.mesh import Mesh, Shape, as_mesh, checked_array

MESH_SUFFIXES = (".ply", ".stl", ".obj")
"""Of the formats that are written."""
LOADED_SUFFIXES = (*MESH_SUFFIXES, ".pcd", *xyz.SUFFIXES)

_FARTHEST_FLOAT32_MM = 16_384  # up to here, float32 is right to half a micrometre
_READ = "PLY, STL, OBJ, PCD and XYZ"
_SCALAR_NAME = re.compile(r"\w+", re.ASCII)
_PLY = re.compile(rb"(?i)\s*ply[ \t]*[\r\n]")
_TEXT_STL = re.compile(rb"(?i)\s*(solid|facet\s)")
_OBJ = re.compile(rb"(?:\A|[\r\n])[ \t]{0,80}v[ \t]+[-+.\d]")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
_OTHER_KINDS = (
    (rb"PK\x03\x04", "a ZIP archive, such as 3MF"),
    (rb"\x1f\x8b\x08", "packed with gzip"),
    (rb"ISO-10303-21", "a STEP file"),
    (rb"glTF", "a glTF file"),
    (rb"Kaydara FBX", "an FBX file"),
    (rb"# vtk DataFile", "a VTK file"),
    (rb"C?N?OFF\s+\d", "an OFF file"),
    (rb"ASTM-E57", "an E57 file"),
    (rb"LASF", "a LAS file"),
    (rb".{128}DICM", "a DICOM file"),
    (rb"version https://git-lfs", "a pointer of Git LFS, whose file has not been fetched"),
    (rb"(?i)\s*<(!doctype )?html", "a web page"),
)


def load_mesh(path: str | os.PathLike[str], *, unit: str = "mm") -> Mesh:
    """The mesh or bare cloud in a PLY, STL, OBJ, PCD or XYZ file, in millimetres.

    `unit` is that of the file's coordinates: "mm", "cm", "m", "in" or "um". Polygons are cut into triangles,
    and the equal corners of STL are joined. Points that are not numbers are left out, with their faces.
    `normals` is None unless the file has one for every point.
    """
    if not isinstance(unit, str) or unit not in UNITS_MM:
        raise InputError(f"unit must be one of {', '.join(UNITS_MM)}, not {unit!r:.40}")
    with open_file(path) as file, np.errstate(all="ignore"):  # a file may hold any bits
        try:
            return _read(file, Path(path)).mesh(UNITS_MM[unit])
        except InputError as error:
            raise InputError(f"{path} {error}") from None
        except MemoryError:
            raise InputError(f"{path} is too large for the free memory") from None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def save_mesh(
    path: str | os.PathLike[str], mesh: Shape, *, scalars: Mapping[str, ArrayLike] | None = None
) -> None:
    """Save a `Mesh`, `Surface`, `Cloud` or (N, 3) points in millimetres, as the name's extension says.

    PLY holds all of a mesh, and `scalars`: one number for each point under a name such as "distance_mm".
    OBJ holds neither those nor sigma, and STL only the triangles.
    """
    write_mesh(path, as_mesh(mesh, "mesh"), scalars, frame_comment(mesh))


def write_mesh(
    path: str | os.PathLike[str], mesh: Mesh, scalars: Mapping[str, ArrayLike] | None, comment: str
) -> None:
    """As `save_mesh`, with the line in which the file states its unit and frame."""
    suffix = Path(path).suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"cannot write {path}: end its name with .ply, .stl or .obj")
    mesh = _as_written(mesh)
    columns = _checked_scalars({} if scalars is None else scalars, len(mesh))
    if columns and suffix != ".ply":
        raise InputError(f"cannot write {path}: only PLY holds scalars, so end its name with .ply")
    if suffix == ".stl" and not len(mesh.triangles):
        raise InputError(f"cannot write {path}: STL holds only triangles, and there are none; use .ply")
    with replacing(path) as file:
        if suffix == ".ply":
            sigma = {} if mesh.sigma_mm is None else {"sigma_mm": mesh.sigma_mm}
            ply.write_ply(file, mesh, sigma | columns, comment, faces=bool(len(mesh.triangles)))
        else:
            (stl.write_stl if suffix == ".stl" else obj.write_obj)(file, mesh, comment)


def _read(file: BinaryIO, path: Path) -> Contents:
    """By the content, or failing that by the name."""
    head = file.read(MAX_HEADER_BYTES)
    size = os.fstat(file.fileno()).st_size
    text = text_of(head)
    suffix = path.suffix.lower()
    if stl.is_whole_binary_stl(head, size):
        return stl.read_binary_stl(file, size)
    if not text.strip():
        raise InputError("is empty")
    if not head.strip(b"\0"):
        raise InputError("is damaged: it has zeros in place of its content")
    if _PLY.match(text):
        return ply.read_ply(file, head, size)
    if pcd.SIGNATURE.match(text):
        return pcd.read_pcd(file, text if b"\0" in head[:4] else head, size)
    other = next((name for signature, name in _OTHER_KINDS if re.match(signature, head, re.DOTALL)), None)
    if other:
        raise InputError(f"is {other}; meshes are read from {_READ}")
    is_text = not _CONTROL.search(text.rstrip(b"\0") if b"\n" in text else text)  # zeros may pad a last line
    if is_text and _TEXT_STL.match(text):
        return stl.read_text_stl(file, size)
    if is_text and _OBJ.search(text):
        return obj.read_obj(file, size)
    if kind := file_format(path):
        raise InputError(f"holds {kind}, not a mesh; meshes are read from {_READ}")
    if suffix == ".stl" and not is_text:
        return stl.read_binary_stl(file, size)
    if suffix == ".obj" and is_text:
        return obj.read_obj(file, size)
    if suffix in (*xyz.SUFFIXES, ".txt", ".csv") and is_text:
        return xyz.read_xyz(file, size)
    raise InputError(f"is not a mesh in a known format ({_READ})")


def _as_written(mesh: Mesh) -> Mesh:
    """With arrays of the types that files have."""
    points = mesh.points_mm
    if not np.isfinite(points).all():
        raise InputError("points_mm must be finite; leave out the points that are not")
    is_far = np.abs(points).max(initial=0) > _FARTHEST_FLOAT32_MM
    return replace(
        mesh,
        points_mm=points if is_far else _float32(points),
        normals=None if mesh.normals is None else _float32(mesh.normals),
        sigma_mm=None if mesh.sigma_mm is None else _float32(mesh.sigma_mm),
    )


def _float32(values: np.ndarray) -> np.ndarray:
    return values if values.dtype == np.float32 else frozen(values.astype(np.float32))


def _checked_scalars(scalars: Mapping[str, ArrayLike], count: int) -> dict[str, np.ndarray]:
    require_type(Mapping, scalars=scalars)
    for name in scalars:
        if not isinstance(name, str) or not _SCALAR_NAME.fullmatch(name):
            raise InputError(f"a scalar's name has only ASCII letters, digits and _, unlike {name!r:.40}")
    return {
        name: _float32(checked_array(f"the scalar {name}", each, (count,))) for name, each in scalars.items()
    }
