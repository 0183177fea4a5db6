"""Checking a calibration against new views of a board, or against another calibration."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from slpattern.calibration.adjustment.solver import BundleFit
from slpattern.calibration.checking import comparison, judgement
from slpattern.calibration.checking.refit import Measurement, measurement, refit, with_old_lenses
from slpattern.calibration.checking.setup import Device, Setup
from slpattern.calibration.corners import CornerKind, Corners
from slpattern.calibration.diagnosis.verdict import FAIR, GOOD, GRADES, POOR, Remark, Verdict, misfit_level
from slpattern.calibration.frozen import FrozenResult
from slpattern.calibration.inputs import AnyBoard, GivenBoard, Spec, pattern_corners, require_projected
from slpattern.calibration.model.scene import BOARD_POSE
from slpattern.calibration.selection import Selection, left_out_lines, spread_out
from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError
from slpattern.geometry.camera import Camera, pixel_grid, require_size
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import pose_matrix, transform
from slpattern.geometry.residuals import rms
from slpattern.plots import differences, drawing
from slpattern.progress import Progress, part, rising

_MOST_VIEWS = 30  # of each camera; more would only take longer
_MAP_NODES = 41  # along each side of an image
_BASELINES_AWAY = 10  # where cameras whose axes do not meet are taken to work


@dataclass(frozen=True, eq=False)
class CalibrationCheck(FrozenResult):
    """What `check_calibration` gives."""

    verdict: Verdict
    """It is "good" only if the calibration holds. Its advice says what has changed, or what views lack."""
    holds: bool | None
    """None if the views cannot tell."""
    difference_px: float
    """The root mean square error of the calibration over an image, for the lens where it is largest."""
    sigma_px: float
    """What the noise of the views alone would make of `difference_px`."""
    difference_mm: float | None
    """Likewise of triangulated points; or with one camera, of the board's distance. None without either."""
    maps_px: dict[str, np.ndarray]
    """For each lens, (rows, cols, 2) from corner to corner of its image: where the calibration puts each
    pixel's ray, less that pixel. A turn of the whole lens is taken out. NaN where there is no ray."""
    left_out: dict[int, str]
    """Why views were not used, by their place among those given."""
    names: tuple[str, ...]
    """Of all the views that were given."""
    _sizes: dict[str, tuple[int, int]] = field(repr=False)

    def draw_difference(self) -> np.ndarray:
        """An RGB picture of `maps_px`."""
        return drawing.stacked(
            [
                differences.draw_difference(each, self._sizes[name], name)
                for name, each in self.maps_px.items()
            ]
        )

    def __str__(self) -> str:
        """The views and the verdict, as plain text."""
        used = (
            [f"Used {len(self.names) - len(self.left_out)} of {len(self.names)} views."] if self.names else []
        )
        return "\n".join([*used, *left_out_lines(self.left_out, self.names), str(self.verdict)])


@dataclass
class _Outcome:
    """What a comparison has found so far."""

    errors: list[comparison.Amount] = field(default_factory=list)
    sure: list[comparison.Amount] = field(default_factory=list)
    """Those of the errors that are changes."""
    changes: dict[str, comparison.LensChange] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    doubts: list[Finding] = field(default_factory=list)
    difference_mm: float | None = None


@one_blas_thread
def check_calibration(
    calibration: Device,
    views: Iterable[Any] | Mapping[str, Iterable[Any]] | Device,
    spec: AnyBoard | None = None,
    *,
    projected: Spec | None = None,
    names: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> CalibrationCheck:
    """Whether a camera, a group or a rig still holds, by how much it is off, and what has changed.

    Args:
        calibration: A `Camera`, a `CameraGroup`, a `Rig`, or what a calibration returned.
        views: About six new views of a board, as the calibration took them: for a camera a list, for a group
            a list for each camera by name, and for a rig the pairs of `decode_pair`. A rig's camera can be
            checked alone. Or another calibration of the same cameras, which then counts as exact.
        spec: The board: a `Spec` for detections, or a `Target` for observations. Its shape is measured anew.
        projected: The projected pattern, for a rig.
        names: What messages call the views.
        progress: Called with (steps done, steps in all). It may raise an exception to cancel.

    Raises `InputError` if no view can be used.
    """
    old = Setup.of(calibration)
    if isinstance(views, Device):
        return _compare(old, Setup.of(views))
    if spec is None:
        raise InputError("views need their board: give its Spec or its Target")
    board = GivenBoard(spec)
    progress = rising(progress)
    seen = _corners(old, views, board, projected)
    selection = Selection.of(len(next(iter(seen.values()))), names, "view")
    with selection.explaining():
        tested = _choose(old, seen, selection)
    doubts = [_on_unseen(old, name) for name in old.lenses if name not in tested]
    old = old.only(tested)
    fit = refit(old, seen, board.target, selection, part(progress, 0, 0.7))
    new = measurement(fit)
    outcome = _of_lenses(old, new)
    outcome.doubts += [*doubts, *_on_fit(old, fit)]
    if len(old.lenses) > 1:
        kept = with_old_lenses(fit, old.lenses.keys() - outcome.changes.keys(), part(progress, 0.7, 1))
        as_calibrated = measurement(with_old_lenses(kept, tested, part(None))) if outcome.changes else None
        _add_moves(outcome, old, measurement(kept), as_calibrated)
    else:
        outcome.difference_mm = _distance_error_mm(fit, with_old_lenses(fit, tested, part(progress, 0.7, 1)))
    progress(1, 1)
    return _result(outcome, old, new.setup, selection)


def _corners(old: Setup, views: Any, board: GivenBoard, projected: Spec | None) -> dict[str, list[Corners]]:
    """For each lens, at each moment."""
    if old.has_projector:
        pairs = list(views)
        if projected is None or not all(isinstance(pair, Sequence) and len(pair) == 2 for pair in pairs):
            raise InputError(
                "a rig needs the pairs of decode_pair and their spec as `projected`; or check rig.camera"
            )
        require_size(old.lenses["projector"], require_projected(projected), "projector", "pattern's frame")
        prints = [board.corners(ink) for ink, _ in pairs]
        return {"camera": prints, "projector": [pattern_corners(light, projected) for _, light in pairs]}
    if not isinstance(views, Mapping):
        views = {next(iter(old.lenses)): views} if len(old.lenses) == 1 else {}
    if not views or not views.keys() <= old.lenses.keys():
        raise InputError(f"give the views of each camera by its name: {', '.join(old.lenses):.200}")
    seen = {name: [board.corners(view) for view in views[name]] for name in old.lenses if name in views}
    if len({len(each) for each in seen.values()}) > 1:
        raise InputError("each camera needs a view for every moment; give an empty one where it saw nothing")
    return seen


def _choose(old: Setup, seen: dict[str, list[Corners]], selection: Selection) -> list[str]:
    """Give a fault to the corners that cannot be used, and leave out moments. Gives the lenses to test."""
    for name, views in seen.items():
        lens = old.lenses["camera" if old.has_projector else name]
        if views and all(view.image_size != lens.size for view in views):
            require_size(lens, views[0].image_size, old.title(name).removeprefix("the "))
        views[:] = [replace(view, fault=view.fault or _fault(view, lens)) for view in views]
    sees = np.array([[not view.fault for view in views] for views in seen.values()], bool)
    if old.has_projector:
        sees &= sees.all(axis=0)
    if not sees.any():
        selection.left_out |= {n: _first_fault(seen, n) for n in selection.used}
        raise InputError("no view of the board can be used")
    _, labels = connected_components(sees.astype(int) @ sees.T)
    tested = labels == np.bincount(labels, sees.sum(axis=1)).argmax()
    names = [name for name, is_tested in zip(seen, tested, strict=True) if is_tested]
    reasons = {n: _first_fault({name: seen[name] for name in names}, n) for n in selection.used}
    chosen: set[int] = set()
    for name, usable in zip(names, sees[tested], strict=True):
        own = Selection(selection.names, dict.fromkeys(np.flatnonzero(~usable).tolist(), "unseen"))
        spread_out(seen[name], own, _MOST_VIEWS)
        chosen |= set(own.used)
        reasons |= {n: why for n, why in own.left_out.items() if usable[n]}
    selection.left_out |= {n: why for n, why in reasons.items() if n not in chosen}
    return names


def _fault(view: Corners, lens: Camera) -> str:
    if view.image_size != lens.size:
        text = "it has {}×{} pixels, and the calibration {}×{}".format(*view.image_size, *lens.size)
        return Finding("other_size", text, size_px=view.image_size, usual_size_px=lens.size)
    return ""


def _first_fault(seen: Mapping[str, Sequence[Corners]], moment: int) -> str:
    return next((views[moment].fault for views in seen.values() if views[moment].fault), "")


def _on_unseen(old: Setup, name: str) -> Finding:
    text = f"No view tests {old.title(name)}. Show it the board at moments when another camera sees it too."
    return Finding("camera_untested", text, lens=name)


def _on_fit(old: Setup, fit: BundleFit) -> Iterator[Finding]:
    on_board = [n for n, s in enumerate(fit.problem.sightings) if s.kind != CornerKind.OFF_BOARD]
    kept = np.concatenate([fit.kept[n] for n in on_board])
    error_px = rms(np.vstack([fit.errors[n] for n in on_board])[kept])
    if misfit_level(error_px, 1 - kept.mean(), max(lens.size for lens in old.lenses.values())) == POOR:
        text = (
            f"Even with everything free, the corners miss by {error_px:.2g} px, and {1 - kept.mean():.0%} "
            "are outliers. It is another kind of lens or another board, or something moved between the views."
        )
        yield Finding("corners_fit_badly", text, rms_px=error_px)


def _distance_error_mm(free: BundleFit, kept: BundleFit) -> float:
    """Of the middle of each view's corners, between a fit with a free lens and one with the old."""
    middles = [np.append(s.corners.sources.mean(axis=0), 0) for s in free.problem.sightings]
    distances = [
        [
            np.linalg.norm(transform(pose_matrix(p), m))
            for p, m in zip(fit.own(BOARD_POSE), middles, strict=True)
        ]
        for fit in (free, kept)
    ]
    return rms(np.diff(distances, axis=0).T)


def _compare(old: Setup, new: Setup) -> CalibrationCheck:
    if len(old.lenses) == len(new.lenses) == 1:
        new = replace(old, lenses=dict(zip(old.lenses, new.lenses.values(), strict=True)))
    names = [name for name in old.lenses if name in new.lenses]
    if not names:
        listed = (f"{', '.join(each.lenses):.200}" for each in (old, new))
        raise InputError(
            "the calibrations have no camera in common: one has {}, and the other {}".format(*listed)
        )
    for name in names:
        if old.lenses[name].size != new.lenses[name].size:
            sizes = (*old.lenses[name].size, *new.lenses[name].size)
            raise InputError(
                "{} has {}×{} pixels in one calibration, and {}×{} in the other".format(
                    old.title(name), *sizes
                )
            )
    lacking = [name for name in (*old.lenses, *new.lenses) if name not in names]
    old = replace(old.only(names), uncertainties={})
    new = new.only(names)
    exact = Measurement(new, _working_points(new))
    outcome = _of_lenses(old, exact)
    if len(names) > 1:
        _add_moves(outcome, old, exact, None)
    outcome.doubts = []
    text = f"Not compared, since only one calibration has it: {', '.join(lacking):.200}."
    notes = [Finding("not_compared", text, lenses=lacking)] if lacking else []
    return _result(outcome, old, new, Selection([], advice=notes))


def _working_points(setup: Setup) -> dict[str, np.ndarray]:
    """Across each image, at the distance at which the lenses' axes come nearest."""
    frames = {name: np.linalg.inv(pose) for name, pose in setup.poses.items()}
    centres = np.array([frame[:3, 3] for frame in frames.values()])
    across = np.array([np.eye(3) - np.outer(frame[:3, 2], frame[:3, 2]) for frame in frames.values()])
    middle = np.linalg.lstsq(across.sum(axis=0), (across @ centres[..., None]).sum(axis=0)[:, 0], 1e-6)[0]
    radius = np.linalg.norm(centres - centres.mean(axis=0), axis=1).max()
    points = {}
    for name, lens in setup.lenses.items():
        ahead = transform(setup.poses[name], middle)[2]
        farthest = 2 * radius * _BASELINES_AWAY
        distance = ahead if radius / 2 < ahead < farthest else farthest
        points[name] = transform(frames[name], distance * lens.rays(comparison.sample_pixels(lens)))
    return points


def _of_lenses(old: Setup, new: Measurement) -> _Outcome:
    outcome = _Outcome()
    for name in old.lenses:
        error = comparison.lens_amount(old, new, name)
        outcome.errors.append(error)
        if judgement.has_changed(old, name, error):
            change = comparison.explain(old.lenses[name], new.setup.lenses[name], error)
            outcome.changes[name] = change
            outcome.sure.append(error)
            outcome.remarks += judgement.on_change(old, name, error, change)
        else:
            outcome.doubts += judgement.doubt_of_lens(old, name, error)
    return outcome


def _add_moves(outcome: _Outcome, old: Setup, new: Measurement, as_calibrated: Measurement | None) -> None:
    """`as_calibrated` has all the old lenses, if some have changed in `new`.

    A true move shows in both. Where a calibration's pose only made up for its wrong lens, it does not.
    """
    steady = comparison.steadiest(old, new, outcome.changes)
    for name in (name for name in old.lenses if name != steady):
        move = comparison.move(old, new, name, steady, outcome.changes)
        remarks = list(judgement.on_move(old, name, steady, move))
        if remarks and as_calibrated:
            again = comparison.move(old, as_calibrated, name, steady, {})
            remarks = remarks if judgement.has_moved(old.lenses[name], again.error_px) else []
        outcome.remarks += remarks
        if not (remarks or outcome.changes):
            outcome.doubts += judgement.doubt_of_place(old, name, move.error_px)
        whole = move.error_px._replace(value=comparison.transfer_px(old, new, name, steady))
        outcome.errors.append(whole)
        if remarks or name in outcome.changes:
            outcome.sure.append(whole)
    error_mm = comparison.triangulation_mm(old, new, steady)
    outcome.difference_mm = error_mm if np.isfinite(error_mm) else None


def _result(outcome: _Outcome, old: Setup, new: Setup, selection: Selection) -> CalibrationCheck:
    holds = False if outcome.remarks else None if outcome.doubts else True
    level = max((remark.level for remark in outcome.remarks), default=GOOD if holds else FAIR)
    error = max(outcome.sure or outcome.errors)
    changes = [remark.finding for remark in sorted(outcome.remarks, key=lambda remark: -remark.level)]
    summary = judgement.summary(
        old, holds, level, error, outcome.difference_mm, has_views=bool(selection.names)
    )
    maps = {
        name: comparison.lens_errors(lens, new.lenses[name], pixel_grid(lens.size, _MAP_NODES))
        for name, lens in old.lenses.items()
    }
    return CalibrationCheck(
        Verdict(GRADES[level], summary, (*changes, *outcome.doubts, *selection.advice)),
        holds,
        error.value,
        error.noise,
        outcome.difference_mm,
        {name: each.reshape(_MAP_NODES, _MAP_NODES, 2) for name, each in maps.items()},
        selection.left_out,
        tuple(selection.names),
        {name: lens.size for name, lens in old.lenses.items()},
    )
