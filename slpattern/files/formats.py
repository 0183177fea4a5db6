"""What a file holds, told from its first bytes, since names are often wrong."""

from __future__ import annotations

import os
import re
from pathlib import Path

from slpattern.files.text import open_file

VIDEO = "video"
RAW = "camera raw"
RAW_REFUSAL = "is a camera raw file; develop it to TIFF or PNG, without cropping or lens correction"

IMAGE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".tif", ".tiff", ".bmp", ".webp", ".gif"}
    | {".pgm", ".ppm", ".pbm", ".pnm", ".heic", ".heif", ".hif", ".avif", ".jp2"}
)
VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mts", ".m2ts", ".wmv", ".flv"}
)
RAW_SUFFIXES = frozenset(
    {".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".sr2", ".srf", ".raf", ".orf", ".rw2", ".rwl"}
    | {".pef", ".srw", ".x3f", ".3fr", ".fff", ".iiq", ".mrw", ".erf", ".kdc", ".dcr", ".mef", ".mos", ".gpr"}
)

# The first that matches counts. Image formats have the names that Pillow gives them.
_SIGNATURES = (
    ("JPEG", rb"\xff\xd8\xff"),
    ("PNG", rb"\x89PNG"),
    # Canon's; Olympus, Panasonic, Fujifilm, Minolta, Sigma and Phase One. Others show in their TIFF tags.
    (RAW, rb"II\*\0....CR\x02|....ftypcrx |II....HEAPCCDR"),
    (RAW, rb"IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|\0MRM|FOVb|II\*\0....IIII.waR"),
    ("TIFF", rb"II[*+]\0|MM\0[*+]"),
    ("BMP", rb"BM.{13}\0\0\0"),
    ("WEBP", rb"RIFF....WEBP"),
    ("PPM", rb"P[1-6]\s"),
    ("GIF", rb"GIF8[79]a"),
    ("JPEG2000", rb"\0\0\0\x0cjP  "),
    ("AVIF", rb"....ftyp(avi[fs]|mif1(....){1,4}?avif)"),
    ("HEIF", rb"....ftyp(hei[cxms]|hev[cx]|mif1|msf1)"),
    ("PDF", rb"%PDF-"),
    (VIDEO, rb"....(ftyp|moov|mdat|wide)|RIFF....AVI |\x1a\x45\xdf\xa3"),  # MP4, MOV, AVI, Matroska
    (VIDEO, rb"\0\0\x01[\xba\xb3]|(G.{187}){3}|(.{4}G.{187}){3}"),  # MPEG programme and transport streams
    (VIDEO, rb"\x30\x26\xb2\x75|FLV\x01|YUV4MPEG2"),
)
_HEAD_BYTES = 576  # three packets of a transport stream


def file_format(path: str | os.PathLike[str]) -> str | None:
    """The name of an image format, "PDF", `RAW`, `VIDEO`, or None for anything else."""
    with open_file(path) as file:
        head = file.read(_HEAD_BYTES)
    kind = next((name for name, signature in _SIGNATURES if re.match(signature, head, re.DOTALL)), None)
    return RAW if kind in ("TIFF", None) and head and Path(path).suffix.lower() in RAW_SUFFIXES else kind
