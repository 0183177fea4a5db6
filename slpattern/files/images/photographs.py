"""Photographs that are edited and then looked at again, and so keep their orientation, alpha and depth."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
from PIL import ExifTags, Image, ImageOps

from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.formats import file_format
from slpattern.files.images.stills import encode_image, read_image, write_image

_WITH_ORIENTATION_OR_ALPHA = ("JPEG", "PNG", "WEBP", "TIFF", "HEIF")
# What each format can hold beyond 8 bits without alpha.
_DEEP_SUFFIXES = {"uint16": (".png", ".tif", ".tiff"), "float32": (".tif", ".tiff")}
_ALPHA_SUFFIXES = (".png", ".tif", ".tiff")
_EXIF_MARKER = b"\xff\xe1"


def read_photograph(path: str | os.PathLike[str]) -> np.ndarray:
    """As `read_image`, but an 8-bit image is turned as a viewer shows it and keeps its alpha."""
    pixels = read_image(path)
    if pixels.dtype != np.uint8 or file_format(path) not in _WITH_ORIENTATION_OR_ALPHA:
        return pixels
    try:
        with Image.open(path) as image:
            if sorted(image.size) != sorted(pixels.shape[:2]):  # Pillow has found a preview
                return pixels
            mode = ("L" if pixels.ndim == 2 else "RGB") + ("A" if image.has_transparency_data else "")
            return np.asarray(ImageOps.exif_transpose(image).convert(mode))
    except (Image.DecompressionBombError, OSError):  # a kind of TIFF that only `read_image` knows
        return pixels


def orientation(path: str | os.PathLike[str]) -> int:
    """How a viewer turns a JPEG, as EXIF numbers it: 1 if not at all."""
    if file_format(path) == "JPEG":
        with suppress(Image.DecompressionBombError, OSError), Image.open(path) as image:
            number = image.getexif().get(ExifTags.Base.Orientation)
            return number if isinstance(number, int) and number in range(1, 9) else 1
    return 1


def write_photograph(path: str | os.PathLike[str], pixels: np.ndarray, *, orientation: int = 1) -> None:
    """As `write_image`, for all that `read_photograph` gives. A format that cannot hold it is refused.

    A JPEG is tagged with the `orientation`.
    """
    suffix = Path(path).suffix.lower()
    has_alpha = np.atleast_3d(pixels).shape[2] in (2, 4)
    able = _ALPHA_SUFFIXES if has_alpha else _DEEP_SUFFIXES.get(pixels.dtype.name)
    if able and suffix not in able:
        loss = "transparency" if has_alpha else f"{pixels.dtype} values"
        raise InputError(
            f"cannot write {path}: it would lose the image's {loss}; end its name with {able[0]}"
        )
    if pixels.dtype != np.uint8 and pixels.ndim == 3:  # Pillow has no mode for deep colour
        write_bytes(path, cv2.imencode(suffix, np.ascontiguousarray(pixels[..., ::-1]))[1].tobytes())
    elif orientation != 1 and suffix in (".jpg", ".jpeg"):
        write_bytes(path, _with_orientation(encode_image(path, pixels), orientation))
    else:
        write_image(path, pixels)


def _with_orientation(jpeg: bytes, number: int) -> bytes:
    """EXIF is a segment that follows the two bytes with which the file starts."""
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = number
    data = exif.tobytes()
    return jpeg[:2] + _EXIF_MARKER + (len(data) + 2).to_bytes(2, "big") + data + jpeg[2:]
