"""mrcal's models, which are read, and its corners, which are written."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from slpattern.calibration.results import ViewFit
from slpattern.files.calibrations.lenses import make_lens, unknown_model
from slpattern.files.calibrations.storage import Storage
from slpattern.geometry.camera import Camera

_COEFFICIENTS = {"LENSMODEL_PINHOLE": 0} | {f"LENSMODEL_OPENCV{n}": n for n in (4, 5, 8, 12)}
_BREAKS_VNLOG = re.compile(r"[\s#]")  # a space ends a field, and # starts a comment


def read(storage: Storage) -> Camera:
    """A .cameramodel. Its pose is left out, since the reference frame is another file's."""
    if (model := storage.text("lensmodel")) not in _COEFFICIENTS:
        raise unknown_model(f"lensmodel is {model!r:.50}")
    core, distortion = np.split(storage.matrix("intrinsics", 4 + _COEFFICIENTS[model]), [4])
    return make_lens(storage.matrix("imagersize", 2), core, distortion, "pinhole")


def write_corners(views: Sequence[ViewFit]) -> str:
    """A row for every inner corner of every view, by ID. mrcal weighs a corner by 2 ** −level."""
    pattern = views[0].found.pattern
    width, height = pattern.cols - 1, pattern.rows - 1
    usual = np.median(np.concatenate([view.found.sigma for view in views]))
    lines = [f"## --object-width-n {width} --object-height-n {height}", "# filename x y level"]
    for view, name in zip(views, _vnlog_names(views), strict=True):
        found, rows = view.found, [f"{name} - - -"] * (width * height)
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
