"""What kind of thing a file holds, broadly: a result may replace only a file of its own kind."""

from __future__ import annotations

import re
from pathlib import Path

from slpattern.files import formats
from slpattern.files.text import open_file, text_encoding

PICTURE = "picture"
VIDEO = formats.VIDEO
PDF = "PDF"
DRAWING = "drawing"
MESH = "mesh"
ARRAY = "array"
TABLE = "table"
CALIBRATION = "calibration"
TRANSFORM = "transform"
SPEC = "spec"
# Any other JSON file of ours is of the kind that its entry "format" names after "slpattern".

_SUFFIXES = {
    PICTURE: formats.IMAGE_SUFFIXES,
    VIDEO: formats.VIDEO_SUFFIXES,
    PDF: {".pdf"},
    DRAWING: {".svg"},
    MESH: {".ply", ".stl", ".obj", ".pcd", ".xyz"},
    ARRAY: {".npy"},
    TABLE: {".csv", ".vnl"},
    CALIBRATION: {".yaml", ".yml", ".toml", ".cameramodel"},
    TRANSFORM: {".tfm"},
}
_OUR_JSON = re.compile(r'"format"\s*:\s*"slpattern ([a-z ]+)"')
# The first that matches the start of a file counts.
_MARKS = (
    (MESH, r"\Aply\s|\Asolid\b.*\s+facet |^v +[-\d.]|^FIELDS x"),
    (ARRAY, r"\A.NUMPY"),
    (DRAWING, r"<svg\b"),
    (TRANSFORM, r"\A#Insight Transform"),
    (CALIBRATION, r"\A%YAML:|camera_matrix|intrinsics|distortion|^# Camera list"),
    (TABLE, r'\A(?:(?:"[^"\n]*"|[\w.+-]*),)+(?:"[^"\n]*"|[\w.+-]*)\r?$'),
)
_HEAD_BYTES = 1 << 16
_STL_HEADER_BYTES, _STL_COUNT_BYTES, _STL_TRIANGLE_BYTES = 80, 4, 50


def kind_of_contents(path: Path) -> str | None:
    """None if the contents are of no kind that we know."""
    if name := formats.file_format(path):
        return name if name in (VIDEO, PDF, formats.RAW) else PICTURE
    with open_file(path) as file:
        head = file.read(_HEAD_BYTES)
    if _is_binary_stl(head, path.stat().st_size):
        return MESH
    text = head.decode(text_encoding(head), errors="replace").lstrip("\ufeff")
    if ours := _OUR_JSON.search(text):
        return ours[1]
    return next((kind for kind, mark in _MARKS if re.search(mark, text, re.MULTILINE)), None)


def kind_of_name(path: Path) -> str | None:
    """What its ending suggests. None for .json, .txt and others that many kinds have."""
    return next((kind for kind, suffixes in _SUFFIXES.items() if path.suffix.lower() in suffixes), None)


def _is_binary_stl(head: bytes, size: int) -> bool:
    """It has no mark, but states its own length."""
    start = _STL_HEADER_BYTES + _STL_COUNT_BYTES
    triangles = int.from_bytes(head[_STL_HEADER_BYTES:start], "little")
    return size == start + _STL_TRIANGLE_BYTES * triangles
