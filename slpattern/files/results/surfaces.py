"""A dense surface in the format that a name's extension gives: as a mesh, or as a map of its depth."""

from __future__ import annotations

import os
from pathlib import Path

from slpattern.errors import InputError, require_type
from slpattern.files.meshes.dispatch import MESH_SUFFIXES, write_mesh
from slpattern.files.results.depth_maps import save_depth
from slpattern.files.results.frames import frame_comment
from slpattern.scanning.surface import Surface

SURFACE_FORMATS = {
    "PLY mesh": (".ply",),
    "STL mesh": (".stl",),
    "OBJ mesh": (".obj",),
    "TIFF depth, 32-bit float": (".tif", ".tiff"),
    "NumPy depth": (".npy",),
    "PNG depth, 16-bit": (".png",),
}
"""The suffixes of each format, under its name for a list of choices."""
SURFACE_SUFFIXES = tuple(suffix for suffixes in SURFACE_FORMATS.values() for suffix in suffixes)


def save_surface(
    path: str | os.PathLike[str], surface: Surface, *, step: int = 1, units_per_m: int | None = None
) -> None:
    """A mesh takes every `step`-th pixel each way, and a PNG `units_per_m`. Other formats pass them over."""
    require_type(Surface, surface=surface)
    suffix = Path(path).suffix.lower()
    if suffix not in SURFACE_SUFFIXES:
        raise InputError(f"cannot write {path}: end its name with one of {', '.join(SURFACE_SUFFIXES)}")
    if suffix in MESH_SUFFIXES:
        mesh = surface.mesh(step)
        if surface and not mesh:
            raise InputError(
                f"cannot write {path}: a step of {step} pixels leaves no point; give a smaller one"
            )
        write_mesh(path, mesh, None, frame_comment(surface))
    else:
        save_depth(path, surface, units_per_m=units_per_m if suffix == ".png" else None)
