"""Writing mrcal's corners."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from slpattern.calibration.results import ViewFit
from slpattern.decode.detection import Detection
from slpattern.errors import InputError

_BREAKS_VNLOG = re.compile(r"[\s#]")  # a space ends a field, and # starts a comment


def write_corners(views: Sequence[ViewFit]) -> str:
    """A row for every inner corner of every view, by ID. mrcal weighs a corner by 2 ** −level."""
    if not isinstance(views[0].found, Detection):
        raise InputError("mrcal's file holds the corners of a grid, and this calibration is of a bare Target")
    width = views[0].found.pattern.cols - 1
    height = views[0].found.pattern.rows - 1
    usual = np.median(np.concatenate([view.found.sigma for view in views]))
    lines = [f"## --object-width-n {width} --object-height-n {height}", "# filename x y level"]
    for view, name in zip(views, _vnlog_names(views), strict=True):
        found = view.found
        rows = [f"{name} - - -"] * (width * height)
        levels = np.rint(np.log2(np.maximum(found.sigma / (usual or 1), 1))).astype(int)
        for place in np.flatnonzero(view.inliers[: len(found)]):
            rows[found.ids[place]] = "{} {:.4f} {:.4f} {}".format(
                name, *found.image_points[place], levels[place]
            )
        lines += rows
    return "\n".join(lines) + "\n"


def _vnlog_names(views: Sequence[ViewFit]) -> list[str]:
    names = [_BREAKS_VNLOG.sub("_", view.name) or "_" for view in views]
    return (
        names
        if len(set(names)) == len(names)
        else [f"{n}_{v.index}" for n, v in zip(names, views, strict=True)]
    )
