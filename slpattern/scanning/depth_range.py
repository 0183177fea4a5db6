"""A range of depth, which leaves out what is nearer or farther."""

from __future__ import annotations

import numpy as np

from slpattern.errors import InputError
from slpattern.geometry.findings import Finding


def checked_range(depth_range_mm: tuple[float, float]) -> tuple[float, float]:
    """(near, far); the far end may be infinite."""
    try:
        near, far = map(float, depth_range_mm)
    except (TypeError, ValueError):
        raise InputError(
            f"a range of depth is two numbers, near and far, not {depth_range_mm!r:.60}"
        ) from None
    if not 0 <= near < far:
        raise InputError(f"a range of depth needs 0 ≤ near < far, not {near:g} and {far:g} mm")
    return near, far


def in_range(depths_mm: np.ndarray, near_mm: float, far_mm: float) -> tuple[np.ndarray, Finding | None]:
    """Which depths are in the range, NaN being none; and a reason if that leaves out all that there are."""
    near, far = checked_range((near_mm, far_mm))
    kept = (depths_mm >= near) & (depths_mm <= far)
    if kept.any() or np.isnan(depths_mm).all():
        return kept, None
    found = f"{np.nanmin(depths_mm):.0f} to {np.nanmax(depths_mm):.0f} mm"
    text = f"nothing lies from {near:g} to {far:g} mm away; the surface is at {found}"
    return kept, Finding("nothing_in_range", text, near_mm=near, far_mm=far)
