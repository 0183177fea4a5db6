"""Image files in and out, always in the sensor's own coordinates."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import cv2
import numpy as np
from PIL import Image

from slpattern.errors import InputError
from slpattern.files.atomic import write_bytes
from slpattern.files.formats import RAW, RAW_REFUSAL, VIDEO, file_format
from slpattern.files.images.libraries import reading
from slpattern.files.images.limits import require_size
from slpattern.files.text import open_file

_STRIP_PIXELS = 1 << 20  # copied out of Pillow at a time, which spares two more copies of the whole image
_PNG_FIRST_CHUNK = 12
_PNG_DEPTH_BYTE = 24
# By the marker of the frame's header.
_RARE_JPEGS = {0xF7: "JPEG-LS", 0xC3: "lossless", 0xCB: "lossless", 0xDE: "hierarchical"}
_JPEG_QUALITY = 92  # thin coloured lines stay sharp
_WRITTEN = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".tif": "TIFF", ".tiff": "TIFF", ".bmp": "BMP"}
_HEIF_TURN_OR_MIRROR = re.compile(rb"(?<=\0\0\0\x09)i(rot|mir).", re.DOTALL)
_HEIF_IDLE = {b"rot": b"irot\0", b"mir": b"free\0"}  # a turn by 0°; a mirror has no such value
# How the decoders speak of a file that is sound, but in a variant that they lack.
_UNSUPPORTED = re.compile(
    r"cannot handle|unsupported|not supported|too large|no decoding plugin", re.IGNORECASE
)
_NOT_IMAGES = {
    None: "is not an image in a known format (JPEG, PNG, TIFF, BMP, WebP, PGM, HEIC...)",
    "PDF": "is a PDF document, not an image",
    RAW: RAW_REFUSAL,
    VIDEO: "is a video, not an image",
}


def read_image(path: str | os.PathLike[str]) -> np.ndarray:
    """Read a photograph: (height, width) if it is grey, else (height, width, 3) in RGB order.

    The type is uint8, uint16 or float32, and the values are the file's. The format is told from the
    content, not the name. EXIF orientation is not applied, so coordinates are the sensor's however the camera
    was held. Alpha is dropped, and of several pages the first is read, never a preview of it.

    Raises `InputError` for a file that is missing, empty, cut off, camera raw, no image, or over 250
    megapixels.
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
        except MemoryError:
            raise InputError(f"{path} is too large for the free memory") from None
        except Exception as error:  # given damage, the decoders raise errors of every kind
            variant = _rare_variant(file, kind) or (str(error) if _UNSUPPORTED.search(str(error)) else "")
            if variant:
                raise InputError(f"{path} is a kind of {kind} that cannot be read: {variant}") from error
            raise InputError(f"{path} is cut off or damaged: its {kind} data cannot be read") from error


def _rare_variant(file: BinaryIO, kind: str) -> str:
    """Its name, if the header shows one that the decoders take for damage."""
    if kind == "PNG":
        file.seek(_PNG_FIRST_CHUNK)
        return "Apple's CgBI" if file.read(4) == b"CgBI" else ""
    file.seek(2)
    while kind == "JPEG" and len(segment := file.read(4)) == 4 and segment[0] == 0xFF:
        if segment[1] in _RARE_JPEGS:
            return _RARE_JPEGS[segment[1]]
        file.seek(max(int.from_bytes(segment[2:]) - 2, 0), os.SEEK_CUR)
    return ""


def _enable_heif(path: str | os.PathLike[str]) -> None:
    try:
        import pillow_heif
    except ImportError:
        raise InputError(
            f"{path} is a HEIC image; to read it, install the extra slpattern[heic]: pip install pillow-heif"
        ) from None
    pillow_heif.register_heif_opener()


def _checked_size(file: BinaryIO, kind: str) -> tuple[int, int]:
    if kind == "TIFF":
        from slpattern.files.images.tiff import tiff_size

        size = tiff_size(file)
    else:
        size = _open_with_pillow(file, kind).size
    require_size(*size)
    return size


def _open_with_pillow(file: BinaryIO, kind: str) -> Image.Image:
    """As `Image.open`, which would hide why it failed."""
    Image.preinit()
    if kind not in Image.OPEN:
        Image.init()
    if kind not in Image.OPEN:
        raise InputError(f"is in the format {kind}, which this Pillow lacks; upgrade it")
    file.seek(0)
    return Image.OPEN[kind][0](file, "")


def _read_with_pillow(file: BinaryIO, kind: str) -> np.ndarray:
    image = _open_with_pillow(file, kind)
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


def _read_with_opencv(file: BinaryIO, kind: str) -> np.ndarray:
    """For colour at more than 8 bits, which Pillow cuts down to 8."""
    file.seek(0)
    pixels = cv2.imdecode(np.frombuffer(file.read(), np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise EOFError
    if pixels.ndim == 2:
        return pixels
    return pixels[..., 0] if pixels.shape[2] < 3 else pixels[..., 2::-1]


def _read_png(file: BinaryIO, kind: str) -> np.ndarray:
    file.seek(_PNG_DEPTH_BYTE)
    bits = ord(file.read(1))
    return _read_with_opencv(file, kind) if bits > 8 else _read_with_pillow(file, kind)


def _read_tiff(file: BinaryIO, kind: str) -> np.ndarray:
    from slpattern.files.images.tiff import read_tiff

    return read_tiff(file)


def _unturned_heif(file: BinaryIO) -> BinaryIO:
    """HEIF keeps its orientation in boxes that the decoder always applies, so they are made harmless."""
    return io.BytesIO(_HEIF_TURN_OR_MIRROR.sub(lambda box: _HEIF_IDLE[box[1]], file.read()))


_READERS = {
    "PNG": _read_png,
    "TIFF": _read_tiff,
    "PPM": _read_with_opencv,
}


def _plain_type(pixels: np.ndarray) -> np.ndarray:
    kept = pixels.dtype in (np.uint8, np.uint16)
    return np.ascontiguousarray(pixels, None if kept else np.float32)
