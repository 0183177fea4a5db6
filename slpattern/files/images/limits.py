"""The largest picture that is read. It is judged from the header, before memory is taken."""

from __future__ import annotations

import math

from slpattern.errors import InputError

MAX_PIXELS = 250_000_000  # above the largest sensors
MAX_BYTES = 12 * MAX_PIXELS  # as many pixels in three colours of float32


def require_size(width: int, height: int, *, pixel_bytes: int = 1) -> None:
    """Refuse a picture that is over a limit, in words that follow the file's name."""
    if width * height > MAX_PIXELS:
        megapixels = math.ceil(width * height / 1e6)
        most = MAX_PIXELS // 10**6
        raise InputError(
            f"is too large: {width}×{height} is {megapixels} megapixels, and the limit is {most}"
        )
    if width * height * pixel_bytes > MAX_BYTES:
        gigabytes = math.ceil(width * height * pixel_bytes / 1e9)
        most = MAX_BYTES // 10**9
        raise InputError(f"is too large: its channels take {gigabytes} GB, and the limit is {most}")
