"""A surface's depth or sigma, pixel by pixel, as TIFF, NPY or PNG. docs/scanning.md describes them."""

from __future__ import annotations

import io
import os
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin

from slpattern.errors import InputError, require_type
from slpattern.files.atomic import replacing, write_bytes
from slpattern.pattern.placement import checked_count
from slpattern.scanning.surface import Surface

FLOAT_SUFFIXES = (".tif", ".tiff", ".npy")
DEPTH_SUFFIXES = (*FLOAT_SUFFIXES, ".png")
MILLIMETRES = 1000
"""The units in a metre that RGB-D tools assume."""

_UNITS_PER_M_RANGE = (1, 10**7)
_MOST_UNITS = np.iinfo(np.uint16).max


def save_depth(
    path: str | os.PathLike[str], surface: Surface, *, sigma: bool = False, units_per_m: int | None = None
) -> None:
    """Save `depth_mm`, or with `sigma` its `sigma_mm`, in the format of the name's extension.

    TIFF and NPY hold float32 millimetres, and NaN for no answer. PNG holds depth as RGB-D tools do: whole
    units in 16 bits, and 0 for no answer. There are `units_per_m` of them in a metre, by default 1000.
    A depth that does not fit raises `InputError`, which names a scale that would do.
    """
    require_type(Surface, surface=surface)
    suffix = Path(path).suffix.lower()
    if suffix not in (FLOAT_SUFFIXES if sigma else DEPTH_SUFFIXES):
        endings = ".tif or .npy, since sigma needs floats" if sigma else ".tif, .npy or .png"
        raise InputError(f"cannot write {path}: end its name with {endings}")
    if suffix == ".png":
        _write_png(path, surface.depth_mm, checked_scale(units_per_m))
        return
    if units_per_m is not None:
        raise InputError(f"cannot write {path}: it holds millimetres, and units_per_m is only for PNG")
    values = np.asarray(surface.sigma_mm if sigma else surface.depth_mm, np.float32)
    data = io.BytesIO()  # both writers may seek, which a pipe cannot
    if suffix == ".npy":
        np.save(data, values)
    else:
        quantity = "expected error of depth z" if sigma else "depth z"
        about = f"{quantity} in millimetres; NaN for none"
        Image.fromarray(values).save(data, "TIFF", description=about)
    write_bytes(path, data.getvalue())


def checked_scale(units_per_m: int | None) -> int:
    """The units in a metre of a PNG."""
    return (
        MILLIMETRES if units_per_m is None else checked_count("units_per_m", units_per_m, _UNITS_PER_M_RANGE)
    )


def describe_scale(units_per_m: int | None) -> str:
    """What the values of a PNG mean, as its own text says."""
    scale = checked_scale(units_per_m)
    return f"depth z in units of {MILLIMETRES / scale:g} mm, {scale} to the metre; 0 for none"


def _write_png(path: str | os.PathLike[str], depth_mm: np.ndarray, scale: int) -> None:
    known = np.isfinite(depth_mm)
    units = np.rint(depth_mm[known].astype(float) * (scale / MILLIMETRES))
    if len(units) and (units.min() < 1 or units.max() > _MOST_UNITS):
        near, far = float(depth_mm[known].min()), float(depth_mm[known].max())
        unit = MILLIMETRES / scale
        finest = int(_MOST_UNITS * MILLIMETRES / far) if far > 0 else 0
        remedy = f"give {finest} units to the metre, " if near * finest >= MILLIMETRES else ""
        raise InputError(
            f"cannot write {path}: at {scale} units to the metre a PNG holds {unit:g} to "
            f"{_MOST_UNITS * unit:g} mm, "
            f"and the surface is at {near:.1f} to {far:.1f} mm; {remedy}narrow the range of depth, "
            "or use .tif"
        )
    pixels = np.zeros(depth_mm.shape, np.uint16)
    pixels[known] = units
    text = PngImagePlugin.PngInfo()
    text.add_text("Description", describe_scale(scale))
    text.add_text("units_per_m", str(scale))
    with replacing(path) as file:
        Image.fromarray(pixels).save(file, "PNG", pnginfo=text)
