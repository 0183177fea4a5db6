"""The picture in a TIFF file, as grey or RGB in which more is brighter. Errors follow the file's name."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

import numpy as np
from PIL import Image
from tifffile import COMPRESSION, PHOTOMETRIC, TIFF, TiffFile, TiffPage, TiffPages

from slpattern.errors import InputError
from slpattern.files.formats import RAW_REFUSAL
from slpattern.files.images.limits import require_size

_MOST_PAGES = 32  # that are looked through: previews and the levels of a pyramid are fewer
_RAW_TAGS = (33422, 50706)  # the layout of a colour filter, and the version of DNG
_RAW_PHOTOMETRICS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_RAW_COMPRESSIONS = (32767, 32769, 32770, 34713, 65535)  # of Sony, Epson, Samsung, Nikon and Pentax
_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_PILLOW_MODES = {PHOTOMETRIC.SEPARATED: "CMYK", PHOTOMETRIC.YCBCR: "YCbCr", PHOTOMETRIC.CIELAB: "LAB"}
_JPEGS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)  # whose decoder turns YCbCr into RGB


def tiff_size(file: BinaryIO) -> tuple[int, int]:
    """(width, height) of the picture."""
    with _opened(file) as tiff:
        page = _main_page(tiff)
        return page.imagewidth, page.imagelength


def read_tiff(file: BinaryIO) -> np.ndarray:
    """(height, width) or (height, width, 3), in the file's own type."""
    with _opened(file) as tiff:
        page = _main_page(tiff)
        _require_readable(page)
        _require_whole(page, tiff.filehandle.size)
        try:
            planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
        except (NotImplementedError, ImportError) as error:
            raise InputError(f"is a kind of TIFF that cannot be read: {error}") from None
        return _as_light(page, planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1))


def _opened(file: BinaryIO) -> TiffFile:
    file.seek(0)
    return TiffFile(file, name="image", is_ome=False, is_lsm=False, is_ndpi=False, is_scanimage=False)


def _main_page(tiff: TiffFile) -> TiffPage:
    """The first picture, at the largest of the sizes in which the file holds it."""
    pages = list(islice(_with_children(tiff.pages), _MOST_PAGES))
    if any(map(_is_raw, pages)):
        raise InputError(RAW_REFUSAL)
    full = [page for page in pages if not (page.is_reduced or page.is_mask)]
    if pages and not full and tiff.pages.first.subifds:
        raise EOFError
    if pages and not full:
        raise InputError("holds only a preview, as camera raw files do; export the picture at its full size")
    first = full[0]
    return max((page for page in full if _is_scaled(first, page)), key=lambda page: page.imagewidth)


def _with_children(pages: TiffPages) -> Iterator[TiffPage]:
    for page in pages:
        if isinstance(page, TiffPage):
            yield page
            yield from _with_children(page.pages) if page.pages else ()


def _is_raw(page: TiffPage) -> bool:
    return (
        page.photometric in _RAW_PHOTOMETRICS
        or page.compression in _RAW_COMPRESSIONS
        or any(tag in page.tags for tag in _RAW_TAGS)
    )


def _is_scaled(small: TiffPage, large: TiffPage) -> bool:
    """Whether they have the same proportions, to a pixel. Not every writer marks a thumbnail as one."""
    mismatch = abs(small.imagewidth * large.imagelength - small.imagelength * large.imagewidth)
    return mismatch <= max(large.imagewidth, large.imagelength)


def _require_readable(page: TiffPage) -> None:
    if page.dtype is None or page.dtype.kind == "c":
        kind = getattr(page.sampleformat, "name", page.sampleformat)
        raise InputError(
            f"has the sample format {kind} with {page.bitspersample} bits, which cannot be read; "
            "save it with real numbers of 8, 16 or 32 bits"
        )
    if page.compression not in TIFF.DECOMPRESSORS:
        kind = getattr(page.compression, "name", page.compression)
        raise InputError(f"has the compression {kind}, which cannot be read; save it with LZW or none")
    pixel_bytes = page.dtype.itemsize * page.samplesperpixel * page.imagedepth
    require_size(page.imagewidth, page.imagelength, pixel_bytes=pixel_bytes)
    require_size(page.tilewidth, page.tilelength, pixel_bytes=pixel_bytes * page.tiledepth)


def _require_whole(page: TiffPage, file_bytes: int) -> None:
    """tifffile would fill what is missing with black."""
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if (
        not page.size
        or len(pieces) < math.prod(page.chunked)
        or any(start + size > file_bytes for start, size in pieces)
    ):
        raise EOFError


def _as_light(page: TiffPage, samples: np.ndarray) -> np.ndarray:
    """From (height, width, channels). Channels beyond the grey or the colours are dropped."""
    kind = page.photometric if "PhotometricInterpretation" in page.tags else PHOTOMETRIC.MINISBLACK
    if kind in _GREYS:
        return _grey(samples[..., 0], page.bitspersample, inverted=kind == PHOTOMETRIC.MINISWHITE)
    if kind == PHOTOMETRIC.PALETTE and page.colormap is not None:
        colours = page.colormap >> 8 if page.colormap.max() > 255 else page.colormap
        return colours.T.astype(np.uint8)[samples[..., 0].astype(np.uint16)]
    if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and page.compression in _JPEGS):
        return samples[..., [0, 1, 2]] if samples.shape[2] != 3 else samples
    if kind in _PILLOW_MODES and samples.dtype == np.uint8:
        mode = _PILLOW_MODES[PHOTOMETRIC(kind)]
        data = samples[..., : Image.getmodebands(mode)].tobytes()
        return np.asarray(Image.frombytes(mode, (page.imagewidth, page.imagelength), data).convert("RGB"))
    raise InputError(
        f"has the photometric interpretation {getattr(kind, 'name', kind)} with {page.bitspersample} bits, "
        "which cannot be read; save it as grey or RGB"
    )


def _grey(values: np.ndarray, bits: int, *, inverted: bool) -> np.ndarray:
    if values.dtype.kind == "f":
        return np.max(values, initial=1, where=np.isfinite(values)) - values if inverted else values
    if values.dtype.kind == "i":
        return ~values if inverted else values
    white = 2**bits - 1
    if bits < 8:
        values = values.astype(np.uint8) * np.uint8(255 // white)
        white = 255
    return white - values if inverted else values
