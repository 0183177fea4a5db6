"""STL, in which each triangle has its own three points."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from slpattern.errors import InputError
from slpattern.files.meshes.contents import Contents
from slpattern.files.meshes.limits import require_bytes, require_counts
from slpattern.files.meshes.words import Words, blocks
from slpattern.geometry.mesh import Mesh

_TITLE_BYTES = 80
_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("points", "<f4", (3, 3)), ("attribute", "<u2")])
_MEASURED_NOTE = re.compile(rb"measured triangles: (\d+)")
_FACETS_AT_ONCE = 1 << 16
_NAME = re.compile(rb"solid[^\n]*?(?=\n|\bfacet[ \t]+normal\b)")  # a solid may be called "vertex"
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)  # SplitMix64's


def is_whole_binary_stl(head: bytes, size: int) -> bool:
    """By its size, since the title may be anything, "solid" too."""
    return size == _HEADER_BYTES + _FACET.itemsize * _count(head)


def read_binary_stl(file: BinaryIO, size: int) -> Contents:
    """Also several that were joined end to end."""
    require_bytes(size, text=False)
    facets = bytearray()
    file.seek(0)
    while not facets or size - file.tell() >= _FACET.itemsize:  # less is padding
        header = file.read(_HEADER_BYTES)
        room, spare = divmod(size - file.tell(), _FACET.itemsize)
        count = _count(header)
        if facets and not 0 < count <= room:
            if (header + file.read()).strip(b"\0\x1a \r\n"):
                raise InputError("is damaged: it has more data than the triangles that its header counts")
            break
        if len(header) < _HEADER_BYTES:
            raise InputError(f"is cut off, or no STL file: a binary one has at least {_HEADER_BYTES} bytes")
        if count > room:
            raise InputError(f"is cut off, or no STL file: it counts {count:,} triangles, and holds {room:,}")
        if not count and (spare or not room):
            raise InputError("has no points: its header counts no triangles")
        # A program that writes to a stream cannot go back to put in the count.
        facets += file.read((count or room) * _FACET.itemsize)
    corners = np.frombuffer(facets, _FACET)["points"].copy().reshape(-1, 3)
    del facets
    contents = _welded(corners, np.broadcast_to(3, len(corners) // 3))
    if note := _MEASURED_NOTE.search(header[:_TITLE_BYTES]):
        measured = np.zeros(len(contents.points), bool)
        measured[contents.corners[: 3 * int(note[1])]] = True
        return replace(contents, measured=measured)
    return contents


def read_text_stl(file: BinaryIO, size: int) -> Contents:
    require_bytes(size, text=True)
    found = []
    ends = []
    count = 0
    last = b""
    for block, line in blocks(file):
        words = Words(_NAME.sub(b"solid", block.lower()).replace(b"end loop", b"endloop"), line)
        vertices = np.flatnonzero(words.all == b"vertex")
        loops = np.flatnonzero(words.all == b"endloop")
        _require_three_numbers(words, vertices)
        found.append(words.numbers(vertices[:, None] + [1, 2, 3]))
        ends.append(count + np.searchsorted(vertices, loops))
        count += len(vertices)
        last = words.all[-1] if len(words.all) else last
    sizes = np.diff(np.concatenate(ends), prepend=0)
    if count and (sizes.sum() != count or last not in (b"solid", b"endsolid")):
        raise InputError("is cut off: it does not end with endsolid")
    if (sizes < 3).any():
        raise InputError(f"is damaged: facet {np.argmax(sizes < 3) + 1:,} has fewer than three vertices")
    return _welded(np.concatenate(found), sizes)


def write_stl(file: BinaryIO, mesh: Mesh, comment: str) -> None:
    """Binary. If it is partly filled in, the title counts the measured triangles, which come first."""
    triangles = mesh.triangles
    if mesh.measured is not None:
        is_measured = mesh.measured[triangles].all(axis=1)
        triangles = np.concatenate([triangles[is_measured], triangles[~is_measured]])
        comment = f"millimetres; measured triangles: {np.count_nonzero(is_measured)}"
    file.write(comment.encode().ljust(_TITLE_BYTES) + len(triangles).to_bytes(4, "little"))
    for start in range(0, len(triangles), _FACETS_AT_ONCE):
        points = mesh.points_mm[triangles[start : start + _FACETS_AT_ONCE]]
        normals = np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        facets = np.zeros(len(points), _FACET)
        facets["normal"] = normals / np.where(lengths > 0, lengths, 1)
        facets["points"] = points
        file.write(facets.tobytes())


def _count(header: bytes) -> int:
    return int.from_bytes(header[_TITLE_BYTES:_HEADER_BYTES], "little")


def _require_three_numbers(words: Words, vertices: np.ndarray) -> None:
    after = np.append(words.all, [b"endloop", b"", b"", b""])[vertices + 4]
    wrong = vertices[(after != b"vertex") & (after != b"endloop")]
    if len(wrong):
        raise words.fault(wrong[0], "a vertex needs three numbers, and then a vertex or endloop")


def _welded(corners: np.ndarray, sizes: np.ndarray) -> Contents:
    """With one point for corners that are equal, in the order in which they first appear."""
    corners += 0  # -0 becomes 0
    order = np.argsort(_hashes(corners))
    is_new = np.zeros(len(order), bool)
    is_new[:1] = True
    for column in corners.T:
        values = column[order]
        is_new[1:] |= values[1:] != values[:-1]
    firsts = np.minimum.reduceat(order, np.flatnonzero(is_new))
    require_counts(points=len(firsts))
    is_first = np.zeros(len(order), bool)
    index = np.empty(len(order), np.int32)
    is_first[firsts] = True
    index[order] = np.cumsum(is_first, dtype=np.int32)[firsts][np.cumsum(is_new, dtype=np.int32) - 1] - 1
    return Contents(corners[is_first], index, sizes)


def _hashes(points: np.ndarray) -> np.ndarray:
    """Sorting these brings equal points together, several times faster than sorting by three keys."""
    hashes = np.zeros(len(points), np.uint64)
    for bits, mixer in zip(points.view(f"u{points.itemsize}").T, _MIXERS, strict=True):
        hashes ^= bits
        hashes ^= hashes >> np.uint64(32)
        hashes *= mixer
        hashes ^= hashes >> np.uint64(29)
    return hashes
