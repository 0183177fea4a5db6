"""Calibrating a stereo pair, or a room full of cameras, from moments at which some of them see one board."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from slpattern.calibration.adjustment.problem import Problem, Sighting
from slpattern.calibration.adjustment.solver import BundleFit, adjust
from slpattern.calibration.corners import Corners
from slpattern.calibration.diagnosis.verdict import FAIR, Remark
from slpattern.calibration.fitting import refit, stiff_unless_flexing, true_to_scale
from slpattern.calibration.group.links import Link, link, spanning_tree
from slpattern.calibration.group.members import Member, board_poses, examine_member
from slpattern.calibration.group.result import GroupCalibration, summarise
from slpattern.calibration.inputs import AnyBoard, AnyView, GivenBoard, outline_mm
from slpattern.calibration.lens_choice import check_model
from slpattern.calibration.model.board import BoardModel
from slpattern.calibration.model.scene import Scene
from slpattern.calibration.review import Review, without_outlying_views
from slpattern.calibration.selection import MOST_VIEWS, Selection, spread_out
from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import pose_vector
from slpattern.geometry.target import Target
from slpattern.progress import Progress, part, rising

CAMERAS_RANGE = (2, 16)

_ROUGH_CORNERS = 60
_ENOUGH_SHARED = 3  # moments that tie a camera to the rest; with fewer, nothing checks the tie
_MOVED_SHARE = 0.25  # of the shared moments: so many that disagree are no accidents
_CAUSES = "The cameras disagree there: the board was moving, or the frames are not of one moment."


@one_blas_thread
def calibrate_cameras(
    detections: Mapping[str, Iterable[AnyView]],
    spec: AnyBoard,
    *,
    model: str | Mapping[str, str] = "pinhole",
    cameras: Mapping[str, Camera] | None = None,
    names: Sequence[str] | None = None,
    every: int = 1,
    progress: Progress | None = None,
) -> GroupCalibration:
    """Calibrate two to sixteen cameras that are fixed to one another. No view need be common to all.

    Args:
        detections: For each camera by name, one for every moment; an empty one where it saw nothing.
        spec: The board, whose true shape is measured too: a `Spec` for detections, or a `Target` for
            observations.
        model: The lens model of all cameras, or of some by name; the others are "pinhole". "auto"
            chooses it from the views.
        cameras: Those that are calibrated already, by name. Their lenses are taken as exact.
        names: What messages call the moments.
        every: How many frames apart the moments are, for the message about videos that are out of step.
        progress: Called with (steps done, steps in all). It may raise an exception to cancel.

    Raises `InputError` if a camera has too few views, or if some cameras share no moment with the rest.
    """
    board = GivenBoard(spec)
    given = _checked(detections, board)
    progress = rising(progress)
    lenses = check_lenses(list(given), model, cameras or {})
    selection = Selection.of(len(next(iter(given.values()))), names, "moment")
    members = list(_members(given, lenses, selection, board.target, part(progress, 0, 0.35)))
    measured = next((member.board for member in members if member.board), board.target)
    poses = [board_poses(member, measured, part(progress, 0.35, 0.4)) for member in members]
    links = _links(members, poses, measured)
    members, poses, remarks = _in_step(members, poses, links, every)
    _choose_moments(members, links, selection)
    known = [number for number, name in enumerate(given) if isinstance(lenses[name], Camera)]
    chosen = selection.used
    fit = _fit(members, poses, links, known, selection, board.target, part(progress, 0.4, 0.9))
    remarks += _on_ties(members, chosen, selection)
    review = Review(fit, selection, board, part(progress, 0.9, 1), [member.misfit_px for member in members])
    result = summarise(review, members, remarks)
    progress(1, 1)
    return result


def _checked(detections: Mapping[str, Iterable[AnyView]], board: GivenBoard) -> dict[str, list[Corners]]:
    if not isinstance(detections, Mapping):
        raise InputError('give the detections by camera, as in {"left": views, "right": views}')
    given = {str(name): [board.corners(view) for view in views] for name, views in detections.items()}
    if len({len(views) for views in given.values()}) > 1 or not all(given.values()):
        counts = ", ".join(f"{name} has {len(views)}" for name, views in given.items())
        raise InputError(
            f"each camera needs a detection for every moment, if only an empty one, but {counts}"
        )
    return given


def check_lenses(
    names: Sequence[str], model: str | Mapping[str, str], known: Mapping[str, Camera]
) -> dict[str, Camera | str]:
    """Each camera, or else its model."""
    if not CAMERAS_RANGE[0] <= len(names) <= CAMERAS_RANGE[1]:
        raise InputError("a group has {} to {} cameras, not {}".format(*CAMERAS_RANGE, len(names)))
    models = dict(model) if isinstance(model, Mapping) else dict.fromkeys(names, model)
    for name in sorted({*models, *known} - {*names}):
        raise InputError(f"there is no camera {name!r}; the cameras are {', '.join(names)}")
    for each in models.values():
        check_model(each)
    require_type(Camera, **{f"cameras[{name!r}]": lens for name, lens in known.items()})
    return {name: known.get(name) or models.get(name, "pinhole") for name in names}


def _members(
    given: Mapping[str, Sequence[Corners]],
    lenses: Mapping[str, Camera | str],
    selection: Selection,
    target: Target,
    progress: Progress,
) -> Iterator[Member]:
    for done, (name, views) in enumerate(given.items()):
        stage = part(progress, done / len(given), (done + 1) / len(given))
        own = Selection(selection.names)
        try:
            with own.explaining():
                member = examine_member(name, views, own, target, lenses[name], stage)
        except InputError as error:
            raise InputError(f"camera {name}: {error}") from None
        yield member


def _links(members: Sequence[Member], poses: Sequence[np.ndarray], target: Target) -> list[Link]:
    tree = spanning_tree(np.isfinite([each[:, 0, 0] for each in poses]), [member.name for member in members])
    outline = outline_mm(target)
    corners = (outline + outline.mean(axis=0)) / 2
    return [link(parent, child, poses, np.vstack([corners.T, np.ones(4)])) for parent, child in tree]


def _in_step(
    members: Sequence[Member], poses: Sequence[np.ndarray], links: Sequence[Link], every: int
) -> tuple[list[Member], list[np.ndarray], list[Remark]]:
    """With every camera's frames moved to the moments of the first."""
    frames = [0] * len(members)
    remarks = []
    for each in links:
        frames[each.child] = frames[each.parent] + each.frames
        if offset := every * (each.frames + each.lag):
            child, parent = members[each.child].name, members[each.parent].name
            count = f"{round(abs(offset), 1):g}"
            unit = "frame" if count == "1" else "frames"
            text = (
                f"Camera {child} is out of step with {parent} by {count} {unit}: "
                f"it shows each moment so much {'later' if offset > 0 else 'earlier'}. "
            )
            if each.frames:
                text += "Whole frames are allowed for here. "
            text += "Synchronise the cameras, or hold the board still."
            finding = Finding("out_of_step", text, camera=child, other=parent, offset_frames=offset)
            remarks.append(Remark(FAIR, finding, explains=bool(each.lag)))
    moved = [member.shifted(n) for member, n in zip(members, frames, strict=True)]
    return moved, [np.roll(each, -n, axis=0) for each, n in zip(poses, frames, strict=True)], remarks


def _choose_moments(members: Sequence[Member], links: Sequence[Link], selection: Selection) -> None:
    """Keep moments that differ, for each camera and for each tie between two."""
    alone = [(member, set(member.moments)) for member in members]
    shared = [(members[each.child], alone[each.child][1] & alone[each.parent][1]) for each in links]
    seen = set().union(*(moments for _, moments in alone))
    most = MOST_VIEWS if len(seen) <= MOST_VIEWS else MOST_VIEWS // len(alone + shared)
    chosen: set[int] = set()
    unseen: str = Finding("not_seen", "no camera sees the board")
    reasons = dict.fromkeys(range(len(selection.names)), unseen)
    for member, moments in filter(lambda each: each[1], alone + shared):
        own = Selection(selection.names, dict.fromkeys(reasons.keys() - moments, "unseen"))
        spread_out(member.views, own, most)
        chosen |= {*own.used}
        reasons |= {moment: own.left_out[moment] for moment in moments & own.left_out.keys()}
    selection.left_out |= {moment: why for moment, why in reasons.items() if moment not in chosen}


def _fit(
    members: Sequence[Member],
    poses: Sequence[np.ndarray],
    links: Sequence[Link],
    known: Sequence[int],
    selection: Selection,
    target: Target,
    progress: Progress,
) -> BundleFit:
    """A rough fit on few corners finds the moments that are far off, before they can cost time."""
    from_first = {0: np.eye(4)}
    for each in links:
        from_first[each.child] = each.child_from_parent @ from_first[each.parent]
    clearest = [
        max(_seeing(members, n), key=lambda number: len(members[number].views[n])) for n in selection.used
    ]
    boards = [
        np.linalg.solve(from_first[c], poses[c][n]) for c, n in zip(clearest, selection.used, strict=True)
    ]
    scene = Scene([member.lens for member in members], BoardModel(target), known=known)
    state = scene.start(
        np.array([*map(pose_vector, boards)]), {n: pose_vector(pose) for n, pose in from_first.items()}
    )
    few = [s._replace(corners=s.corners.thinned(_ROUGH_CORNERS)) for s in _sightings(members, selection)]
    measuring = scene.with_board(
        BoardModel(target, [s.corners.cells for s in _sightings(members, selection)])
    )
    fit = adjust(Problem(scene, few), state, part(progress, 0, 0.1), rough=True)
    fit = refit(fit, measuring, part(progress, 0.1, 0.3), rough=True)
    fit = without_outlying_views(fit, selection, _CAUSES, part(progress, 0.3, 0.4), rough=True)
    fit = adjust(Problem(measuring, _sightings(members, selection)), fit.state, part(progress, 0.4, 0.8))
    fit = without_outlying_views(fit, selection, _CAUSES, part(progress, 0.8, 0.9))
    return true_to_scale(stiff_unless_flexing(fit, part(progress, 0.9, 0.95)), part(progress, 0.95, 1))


def _seeing(members: Sequence[Member], moment: int) -> list[int]:
    return [number for number, member in enumerate(members) if moment not in member.left_out]


def _sightings(members: Sequence[Member], selection: Selection) -> list[Sighting]:
    return [
        Sighting(view, members[number].views[moment], number)
        for view, moment in enumerate(selection.used)
        for number in _seeing(members, moment)
    ]


def _on_ties(members: Sequence[Member], chosen: Sequence[int], selection: Selection) -> Iterator[Remark]:
    """`chosen` are the moments before those that disagree were left out."""
    names = [member.name for member in members]
    before, after = (
        np.array([[n not in m.left_out for n in each] for m in members]) for each in (chosen, selection.used)
    )
    for parent, child in spanning_tree(after, names):
        both = names[parent], names[child]
        pair = " and ".join(both)
        had, count = ((sees[parent] & sees[child]).sum() for sees in (before, after))
        if count < (1 - _MOVED_SHARE) * had and had - count >= _ENOUGH_SHARED:
            text = (
                f"Cameras {pair} disagree at {had - count} of their {had} moments. One may have been moved."
            )
            yield Remark(FAIR, Finding("cameras_disagree", text, cameras=both, moments=had - count))
        elif count < _ENOUGH_SHARED:
            text = f"Cameras {pair} share only {count} of the moments. Add views that both see."
            yield Remark(FAIR, Finding("few_shared_moments", text, cameras=both, moments=count))
