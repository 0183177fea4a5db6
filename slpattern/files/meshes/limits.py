"""How much a mesh's file may hold. Readers raise errors that follow the file's name."""

from __future__ import annotations

from slpattern.errors import InputError

# A full scan of 12 megapixels has 12 million points and 24 million triangles: 0.7 GB as PLY, 1.2 GB as STL.
MAX_BYTES = 2 << 30
MAX_TEXT_BYTES = 1 << 30
MAX_POINTS = 50_000_000
MAX_TRIANGLES = 100_000_000
MAX_FIELDS = 1_000  # values for each point; a Gaussian splat has 62
MAX_HEADER_BYTES = 1 << 20  # some programs list each photograph in a comment
MAX_LINE_BYTES = 16 << 20  # one line may hold a strip of triangles over a whole model
MAX_CONCAVE_CORNERS = 2_000  # cutting a concave polygon takes the square of its corners


def require_bytes(size: int, *, text: bool) -> None:
    most = MAX_TEXT_BYTES if text else MAX_BYTES
    if size > most:
        kind = "as text" if text else "in binary"
        raise InputError(f"is too large: a mesh {kind} may have {most / 2**30:g} GB at most")


def require_counts(*, points: int = 0, triangles: int = 0) -> None:
    for count, most, what in ((points, MAX_POINTS, "points"), (triangles, MAX_TRIANGLES, "triangles")):
        if count > most:
            raise InputError(f"is too large: it has {count:,} {what} or more, and the limit is {most:,}")
