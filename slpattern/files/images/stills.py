"""Image files in and out, always in the sensor's own coordinates."""

from __future__ import annotations

import io
import math
import mmap
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

import cv2
import numpy as np
from PIL import Image

from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.formats import VIDEO, file_format
from slpattern.files.images import tiff
from slpattern.files.images.libraries import reading
from slpattern.files.text import open_file

MAX_PIXELS = 250_000_000  # above the largest sensors, so a header that claims more is most likely damaged

_STRIP_PIXELS = 1 << 20  # copied out of Pillow at a time, which spares two more copies of the whole image
_PNG_DEPTH_BYTE = 24
_JPEG_QUALITY = 92  # thin coloured lines stay sharp
_WRITTEN = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF", ".bmp": "BMP"}
_HEIF_TURN_OR_MIRROR = re.compile(rb"\0\0\0\x09i(?:rot|mir).", re.DOTALL)
_HEIF_NO_TURN = b"\0\0\0\x09irot\0"
# What the decoders raise for a damaged file.
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, RuntimeError, TypeError, struct.error, cv2.error)
_NOT_IMAGES = {
    None: "is not an image in a known format (JPEG, PNG, TIFF, BMP, WebP, PGM, HEIC...)",
    "PDF": "is a PDF document, not an image",
    VIDEO: "is a video, not an image",
}


def read_image(path: str | os.PathLike[str]) -> np.ndarray:
    """Read a photograph: (height, width) if it is grey, else (height, width, 3) in RGB order.

    The type is uint8, uint16 or float32, and the values are the file's. The format is told from the
    content, not the name. EXIF orientation is not applied, so coordinates are the sensor's however the camera
    was held. Alpha is dropped, and of several pages the first is read.

    Raises `InputError` for a file that is missing, empty, cut off, no image, or over 250 megapixels.
    """
    with _opened(path) as (file, kind):
        _checked_size(file, kind)
        return _plain_type(_READERS.get(kind, _read_with_pillow)(file, kind))


def image_size(path: str | os.PathLike[str]) -> tuple[int, int]:
    """(width, height) in pixels, from the file's header alone."""
    with _opened(path) as (file, kind):
        return _checked_size(file, kind)


def write_image(path: str | os.PathLike[str], image: np.ndarray, *, dpi: float | None = None) -> None:
    """Save a grey or RGB image, atomically, in the format that the name's extension gives."""
    write_bytes(path, encode_image(path, image, dpi=dpi))


def encode_image(path: str | os.PathLike[str], image: np.ndarray, *, dpi: float | None = None) -> bytes:
    """What `write_image` would put in the file."""
    kind = _WRITTEN.get(Path(path).suffix.lower())
    if kind is None:
        raise InputError(f"cannot write {path}: end its name with .png, .jpg, .tif or .bmp")
    options: dict[str, Any] = {"dpi": (dpi, dpi)} if dpi else {}
    if kind == "JPEG":
        options["quality"] = _JPEG_QUALITY
    file = io.BytesIO()
    Image.fromarray(image).save(file, kind, **options)
    return file.getvalue()


def too_large(width: int, height: int) -> str:
    """What to say, after its name, of a picture that is over the limit; "" of any other."""
    if width * height <= MAX_PIXELS:
        return ""
    megapixels = math.ceil(width * height / 1e6)
    return (
        f"is too large: {width}×{height} is {megapixels} megapixels, and the limit is {MAX_PIXELS // 10**6}"
    )


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[tuple[BinaryIO, str]]:
    kind = file_format(path)
    if os.path.getsize(path) == 0:
        raise InputError(f"{path} is empty")
    if kind is None or kind in _NOT_IMAGES:
        raise InputError(f"{path} {_NOT_IMAGES[kind]}")
    if kind == "HEIF":
        _enable_heif(path)
    with open_file(path) as file, reading:
        try:
            yield (_unturned_heif(file) if kind == "HEIF" else file), kind
        except InputError as error:
            raise InputError(f"{path} {error}") from None
        except _DAMAGE as error:
            raise InputError(f"{path} is cut off or damaged: its {kind} data cannot be read") from error


def _enable_heif(path: str | os.PathLike[str]) -> None:
    try:
        import pillow_heif
    except ImportError:
        raise InputError(
            f"{path} is a HEIC image; to read it, install the extra slpattern[heic]: pip install pillow-heif"
        ) from None
    pillow_heif.register_heif_opener()


def _checked_size(file: BinaryIO, kind: str) -> tuple[int, int]:
    if kind == "TIFF":  # Pillow does not open every kind of TIFF
        width, height = tiff.read_header(memoryview(_private_copy(file))).size
    else:
        width, height = Image.open(file, formats=[kind]).size
    if complaint := too_large(width, height):
        raise InputError(complaint)
    return width, height


def _private_copy(file: BinaryIO) -> mmap.mmap:
    """The file's bytes, read only as they are needed. Changes to them do not reach the disk."""
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)


def _read_with_pillow(file: BinaryIO, kind: str) -> np.ndarray:
    image = Image.open(file, formats=[kind])
    deep = image.mode.startswith(("I", "F"))
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    step = max(1, _STRIP_PIXELS // image.width)
    pixels = np.empty(0)
    for top in range(0, image.height, step):
        strip = image.crop((0, top, image.width, min(top + step, image.height)))
        strip.info.pop("transparency", None)
        rows = np.asarray(strip if deep else strip.convert(mode))
        if top == 0:
            pixels = np.empty((image.height, *rows.shape[1:]), rows.dtype.newbyteorder("="))
        pixels[top : top + step] = rows
    return pixels


def _read_with_opencv(data: mmap.mmap) -> np.ndarray:
    """For colour at more than 8 bits, which Pillow cuts down to 8."""
    pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    data.close()
    if pixels is None:
        raise EOFError
    if pixels.ndim == 2:
        return pixels
    return pixels[..., 0] if pixels.shape[2] < 3 else pixels[..., 2::-1]


def _read_png(file: BinaryIO, kind: str) -> np.ndarray:
    data = _private_copy(file)
    return _read_with_opencv(data) if data[_PNG_DEPTH_BYTE] > 8 else _read_with_pillow(file, kind)


def _read_tiff(file: BinaryIO, kind: str) -> np.ndarray:
    data = _private_copy(file)
    header = tiff.read_header(memoryview(data))
    tiff.hide_orientation(memoryview(data))
    if header.bits <= 8:
        return _read_with_pillow(cast(BinaryIO, data), kind)
    if header.in_planes and header.samples > 1:  # OpenCV would scramble it without a word
        raise InputError("is a TIFF with each deep colour in its own plane; save it interleaved")
    pixels = _read_with_opencv(data)
    return ~pixels if header.white_is_zero and pixels.dtype.kind == "u" else pixels


def _unturned_heif(file: BinaryIO) -> BinaryIO:
    """HEIF keeps its orientation in boxes that the decoder always applies, so they are made harmless."""
    return io.BytesIO(_HEIF_TURN_OR_MIRROR.sub(lambda _: _HEIF_NO_TURN, file.read()))


_READERS = {
    "PNG": _read_png,
    "TIFF": _read_tiff,
    "PPM": lambda file, _: _read_with_opencv(_private_copy(file)),
}


def _plain_type(pixels: np.ndarray) -> np.ndarray:
    kept = pixels.dtype in (np.uint8, np.uint16)
    return np.ascontiguousarray(pixels, None if kept else np.float32)
