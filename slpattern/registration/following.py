"""A board through a series of views."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slpattern.decode.detection import Detection
from slpattern.pattern.spec import Spec


def numbered_as(found: Detection, previous: Detection | None, spec: Spec) -> Detection:
    """Of a board that looks the same when turned, the numbering that has turned least since the last view."""
    if not (found and previous) or len(spec.turns) == 1:
        return found
    numberings = [spec.turned(found.pattern_points, quarters) for quarters in spec.turns]
    before = _heading(previous.pattern_points, previous.image_points)
    best = max(numberings, key=lambda uv: (_heading(uv, found.image_points) * before).sum())
    order = np.lexsort(best.T)
    per_corner = ("image_points", "sigma", "region_index", "false_alarm")
    others = {name: getattr(found, name)[order] for name in per_corner if len(getattr(found, name))}
    return replace(found, pattern_points=best[order], **others)


def _heading(uv: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """(2, 2) the directions of u and of v in the image."""
    steps = np.linalg.lstsq(uv - uv.mean(axis=0), xy - xy.mean(axis=0), None)[0]
    return steps / np.linalg.norm(steps, axis=1, keepdims=True).clip(np.finfo(float).tiny)
