"""Loading and saving meshes, in any format. docs/formats.md describes them."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from slpattern.errors import InputError, require_type
from slpattern.files.atomic import replacing
from slpattern.files.formats import file_format
from slpattern.files.meshes import obj, ply, stl
from slpattern.files.meshes.contents import Contents
from slpattern.files.meshes.limits import MAX_HEADER_BYTES
from slpattern.files.meshes.words import text_of
from slpattern.files.text import open_file
from slpattern.geometry.mesh import Mesh
from slpattern.scanning.surface import Surface

MESH_SUFFIXES = (".ply", ".stl", ".obj")
UNITS_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "um": 0.001}

_FARTHEST_FLOAT32_MM = 16_384  # up to here, float32 is right to half a micrometre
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
    (rb"# \.PCD", "a PCD file"),
    (rb"# vtk DataFile", "a VTK file"),
    (rb"C?N?OFF\s+\d", "an OFF file"),
    (rb"ASTM-E57", "an E57 file"),
    (rb"LASF", "a LAS file"),
    (rb".{128}DICM", "a DICOM file"),
    (rb"version https://git-lfs", "a pointer of Git LFS, whose file has not been fetched"),
    (rb"(?i)\s*<(!doctype )?html", "a web page"),
)


def load_mesh(path: str | os.PathLike[str], *, unit: str = "mm") -> Mesh:
    """The mesh or bare cloud in a PLY, STL or OBJ file, told apart by content, in millimetres.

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
    path: str | os.PathLike[str], mesh: Mesh | Surface, *, scalars: Mapping[str, ArrayLike] | None = None
) -> None:
    """Save in millimetres, in the format of the name's extension.

    PLY holds all of a mesh, and `scalars`: one number for each point under a name such as "distance_mm".
    OBJ holds neither those nor sigma, and STL only the triangles.
    """
    if isinstance(mesh, Surface):
        write_mesh(path, mesh.mesh(), scalars, ply.CAMERA_FRAME)
    else:
        write_mesh(path, mesh, scalars, "millimetres")


def write_mesh(
    path: str | os.PathLike[str], mesh: Mesh, scalars: Mapping[str, ArrayLike] | None, comment: str
) -> None:
    """As `save_mesh`, with the line in which the file states its unit and frame."""
    require_type(Mesh, mesh=mesh)
    suffix = Path(path).suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"cannot write {path}: end its name with .ply, .stl or .obj")
    mesh = _checked(mesh)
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
    head, size = file.read(MAX_HEADER_BYTES), os.fstat(file.fileno()).st_size
    text, suffix = text_of(head), path.suffix.lower()
    if stl.is_whole_binary_stl(head, size):
        return stl.read_binary_stl(file, size)
    if not text.strip():
        raise InputError("is empty")
    if not head.strip(b"\0"):
        raise InputError("is damaged: it has zeros in place of its content")
    if _PLY.match(text):
        return ply.read_ply(file, head, size)
    other = next((name for signature, name in _OTHER_KINDS if re.match(signature, head, re.DOTALL)), None)
    if other:
        raise InputError(f"is {other}; meshes are read from PLY, STL and OBJ")
    is_text = not _CONTROL.search(text.rstrip(b"\0") if b"\n" in text else text)  # zeros may pad a last line
    if is_text and _TEXT_STL.match(text):
        return stl.read_text_stl(file, size)
    if is_text and _OBJ.search(text):
        return obj.read_obj(file, size)
    if kind := file_format(path):
        raise InputError(f"holds {kind}, not a mesh; meshes are read from PLY, STL and OBJ")
    if suffix == ".stl" and not is_text:
        return stl.read_binary_stl(file, size)
    if suffix == ".obj" and is_text:
        return obj.read_obj(file, size)
    raise InputError("is not a mesh in a known format (PLY, STL or OBJ)")


def _checked(mesh: Mesh) -> Mesh:
    """With arrays of the types that are written."""
    points = _array("points_mm", mesh.points_mm, (None, 3), None)
    if not np.isfinite(points).all():
        raise InputError("points_mm must be finite; leave out the points that are not")
    is_far = points.dtype != np.float32 and np.abs(points).max(initial=0) > _FARTHEST_FLOAT32_MM
    triangles, count = _array("triangles", mesh.triangles, (None, 3), None), len(points)
    if triangles.size and (
        triangles.dtype.kind not in "iu" or triangles.min() < 0 or triangles.max() >= count
    ):
        raise InputError(f"triangles must be whole numbers from 0 to {count - 1}, the indices of points")
    colours = None if mesh.colours is None else _array("colours", mesh.colours, (count, 3), None)
    if colours is not None and (
        colours.dtype.kind not in "iu" or (colours != colours.astype(np.uint8)).any()
    ):
        raise InputError("colours must be whole numbers from 0 to 255")
    return Mesh(
        points.astype(np.float64 if is_far else np.float32, copy=False),
        triangles.astype(np.int32, copy=False),
        normals=None if mesh.normals is None else _array("normals", mesh.normals, (count, 3), np.float32),
        colours=None if colours is None else colours.astype(np.uint8, copy=False),
        sigma_mm=None if mesh.sigma_mm is None else _array("sigma_mm", mesh.sigma_mm, (count,), np.float32),
    )


def _checked_scalars(scalars: Mapping[str, ArrayLike], count: int) -> dict[str, np.ndarray]:
    require_type(Mapping, scalars=scalars)
    for name in scalars:
        if not isinstance(name, str) or not _SCALAR_NAME.fullmatch(name):
            raise InputError(f"a scalar's name has only ASCII letters, digits and _, unlike {name!r:.40}")
    return {name: _array(f"the scalar {name}", each, (count,), np.float32) for name, each in scalars.items()}


def _array(
    name: str, values: ArrayLike, shape: tuple[int | None, ...], dtype: DTypeLike | None
) -> np.ndarray:
    """None in `shape` is any length."""
    wanted = str(shape).replace("None", "N")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must have the shape {wanted}, but its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    if array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True)):
        raise InputError(f"{name} must have the shape {wanted}, not {array.shape}")
    return np.asarray(array, dtype)
