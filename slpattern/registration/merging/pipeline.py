"""Merging scans of all sides into one closed model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import TypeVar

import numpy as np

from slpattern.compute.blas import one_blas_thread
from slpattern.compute.threads import run, usable_cores
from slpattern.errors import InputError
from slpattern.geometry.findings import Finding
from slpattern.geometry.immutable import frozen
from slpattern.geometry.mesh import Shape
from slpattern.progress import Progress, part, rising
from slpattern.registration.merging import verdict
from slpattern.registration.merging.adjustment import Adjusted, adjust
from slpattern.registration.merging.agreement import differing_shares, outliers
from slpattern.registration.merging.backdrop import Backdrop, backdrops_of
from slpattern.registration.merging.fusion.pipeline import fuse
from slpattern.registration.merging.model import Model
from slpattern.registration.merging.placing import place
from slpattern.registration.merging.union import Union
from slpattern.registration.merging.views import View, scene_of, view_of

T = TypeVar("T")

_MOST_THREADS = 4  # a scan of five megapixels takes half a gigabyte while it is made ready


@one_blas_thread
def merge(
    scans: Iterable[Shape],
    *,
    placed: bool = False,
    keep_backdrop: bool = False,
    voxel_mm: float | None = None,
    progress: Progress | None = None,
) -> Model:
    """One closed model from scans of a rigid subject, in any order; or a falsy result that says why not.

    Each scan is a `Surface`, a `Cloud`, a `Mesh` or (N, 3) points, in millimetres. Walls and turntables are
    left out, unless `keep_backdrop` says that all is subject. Scans of placed rigs keep their places, and
    `placed` says that all scans are in one frame already. `voxel_mm` is about the size of the triangles; by
    default it follows the scans' own spacing. `progress(done, total)` may raise to cancel.
    """
    shapes = _checked(scans, voxel_mm)
    report = rising(progress)
    views, left_out = _views(shapes, keep_backdrop, part(report, 0, 0.35))
    if not views:
        return _failure(shapes, left_out, verdict.nothing_to_merge(left_out))

    fixed = list(views) if placed else _first_of_each_place(shapes, views)
    placement = place(views, fixed, part(report, 0.35, 0.7))
    left_out |= placement.left_out
    if reason := verdict.why_not_placed(placement, views):
        return _failure(shapes, left_out, reason)

    adjusted, shares, changed = _without_outliers(views, placement.poses, fixed, part(report, 0.7, 0.8))
    left_out |= changed
    if reason := verdict.why_not_rigid(views, adjusted, shares):
        return _failure(shapes, left_out, reason)

    first = min(adjusted.poses)
    first_from_model = np.eye(4) if fixed else np.linalg.inv(adjusted.poses[first])
    poses = {index: first_from_model @ pose for index, pose in sorted(adjusted.poses.items())}
    union = Union(views, poses)
    voxel = union.voxel_mm(voxel_mm, adjusted.misfit_mm)
    surfels = union.surfels(voxel)
    mesh = fuse(surfels, voxel, union.clearance, union.tables(surfels, voxel), part(report, 0.8, 1))
    if not mesh:
        return _failure(shapes, left_out, verdict.NOTHING_ENCLOSED)

    model = Model(
        mesh,
        tuple(frozen(poses[index]) if index in poses else None for index in range(len(shapes))),
        dict(sorted(left_out.items())),
        voxel_mm=voxel,
        rms_mm=adjusted.misfit_mm,
        _first_camera=views[first].camera_axes @ poses[first][:3, :3].T,
    )
    report(1, 1)
    return replace(model, warnings=verdict.warnings_on(model, views, adjusted, shares))


def _checked(scans: Iterable[Shape], voxel_mm: float | None) -> list[Shape]:
    is_one_scan = hasattr(scans, "points_mm") or (isinstance(scans, np.ndarray) and scans.ndim < 3)
    if is_one_scan or isinstance(scans, str | Mapping) or not isinstance(scans, Iterable):
        raise InputError(f"scans must be a list of scans, not one {type(scans).__name__}")
    if voxel_mm is not None and not (isinstance(voxel_mm, Real) and 0 < voxel_mm < np.inf):
        raise InputError(f"voxel_mm must be a number above 0, not {voxel_mm!r:.40}")
    if not (shapes := list(scans)):
        raise InputError("there are no scans to merge")
    return shapes


def _views(
    scans: Sequence[Shape], keep_backdrop: bool, progress: Progress
) -> tuple[dict[int, View], dict[int, Finding]]:
    """The subject in each scan that shows any, and why the others do not."""
    tasks = {index: partial(scene_of, scan, f"scan {index}") for index, scan in enumerate(scans)}
    scenes = _each(tasks, part(progress, 0, 0.2))
    backdrops = [Backdrop()] * len(scenes)
    if not keep_backdrop:
        stations = [tuple(each.sight.eye) if each.sight else (0, 0, 0) for each in scenes.values()]
        backdrops = backdrops_of([each.patches for each in scenes.values()], stations)
    views = _each(
        {
            index: partial(view_of, scans[index], f"scan {index}", scene, backdrop, len(scans))
            for (index, scene), backdrop in zip(scenes.items(), backdrops, strict=True)
        },
        part(progress, 0.2, 1),
    )
    empty = {index: verdict.empty(scan) for index, scan in enumerate(scans) if index not in views}
    return views, empty


def _each(tasks: Mapping[int, Callable[[], T | None]], progress: Progress) -> dict[int, T]:
    """The results that are not None, worked out a few at a time."""
    threads = min(usable_cores(), _MOST_THREADS)
    waiting = list(tasks.values())
    results: list[T | None] = []
    for start in range(0, len(waiting), threads):
        progress(start, len(waiting))
        results += run(waiting[start : start + threads], threads)
    return {index: result for index, result in zip(tasks, results, strict=True) if result is not None}


def _first_of_each_place(scans: Sequence[Shape], views: Mapping[int, View]) -> list[int]:
    """Of the scans of placed rigs. A rig's later scans show the subject after it has turned."""
    first: dict[bytes, int] = {}
    for index in views:
        place = getattr(getattr(scans[index], "rig", None), "room_from_camera", None)
        if place is not None:
            first.setdefault(place.tobytes(), index)
    return list(first.values())


def _without_outliers(
    views: Mapping[int, View], poses: Mapping[int, np.ndarray], fixed: list[int], progress: Progress
) -> tuple[Adjusted, dict[int, float], dict[int, Finding]]:
    """The joint fit, the share of each of its views that differs, and the views that differed too much."""
    changed: dict[int, Finding] = {}
    while True:
        kept = {index: pose for index, pose in poses.items() if index not in changed}
        adjusted = adjust(views, kept, [index for index in fixed if index in kept], progress)
        shares = differing_shares(views, adjusted)
        if not (worst := outliers(shares)):
            return adjusted, shares, changed
        changed |= {index: verdict.changed(shares[index]) for index in worst}
        poses = adjusted.poses


def _failure(scans: Sequence[Shape], left_out: Mapping[int, Finding], reason: Finding) -> Model:
    return Model(
        first_from_scan=(None,) * len(scans),
        left_out=dict(sorted(left_out.items())),
        reason=reason,
    )
