"""What a file holds, told from its first bytes, since names are often wrong."""

from __future__ import annotations

import os
import re

from slpattern.files.text import open_file

VIDEO = "video"

IMAGE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".tif", ".tiff", ".bmp", ".webp", ".gif"}
    | {".pgm", ".ppm", ".pbm", ".pnm", ".heic", ".heif", ".hif", ".avif", ".jp2"}
)
VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mts", ".m2ts", ".wmv", ".flv"}
)

# The first that matches counts. Image formats have the names that Pillow gives them.
_SIGNATURES = (
    ("JPEG", rb"\xff\xd8\xff"),
    ("PNG", rb"\x89PNG"),
    ("TIFF", rb"II[*+]\0|MM\0[*+]"),
    ("BMP", rb"BM.{13}\0\0\0"),
    ("WEBP", rb"RIFF....WEBP"),
    ("PPM", rb"P[1-6]\s"),
    ("GIF", rb"GIF8[79]a"),
    ("JPEG2000", rb"\0\0\0\x0cjP  "),
    ("AVIF", rb"....ftypavi[fs]"),
    ("HEIF", rb"....ftyp(hei[cxms]|hev[cx]|mif1|msf1)"),
    ("PDF", rb"%PDF-"),
    (VIDEO, rb"....(ftyp(?!crx )|moov|mdat|wide)|RIFF....AVI |\x1a\x45\xdf\xa3"),  # MP4, MOV, AVI, Matroska
    (VIDEO, rb"\0\0\x01[\xba\xb3]|(G.{187}){3}|(.{4}G.{187}){3}"),  # MPEG programme and transport streams
    (VIDEO, rb"\x30\x26\xb2\x75|FLV\x01|YUV4MPEG2"),
)
_HEAD_BYTES = 576  # three packets of a transport stream


def file_format(path: str | os.PathLike[str]) -> str | None:
    """The name of an image format, "PDF", `VIDEO`, or None for anything else."""
    with open_file(path) as file:
        head = file.read(_HEAD_BYTES)
    return next((name for name, signature in _SIGNATURES if re.match(signature, head, re.DOTALL)), None)
