"""Calibrating a stereo pair, or a room full of cameras, from moments at which some of them see one board."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from slpattern.calibration.adjustment.problem import Problem, Sighting
from slpattern.calibration.adjustment.solver import BundleFit, adjust
from slpattern.calibration.corners import Corners
from slpattern.calibration.fitting import estimate, refit, scene_of, stiff_unless_flexing, true_to_scale
from slpattern.calibration.group.links import Link, link, spanning_tree
from slpattern.calibration.group.members import Member, board_poses, examine_member
from slpattern.calibration.group.moments import Moments, board_turns, sort_into_moments
from slpattern.calibration.group.remarks import on_clocks, on_knocks, on_ties
from slpattern.calibration.group.result import GroupCalibration, summarise
from slpattern.calibration.group.tracks import Track
from slpattern.calibration.inputs import AnyBoard, AnyView, GivenBoard
from slpattern.calibration.lens_choice import check_model
from slpattern.calibration.model.board import BoardModel
from slpattern.calibration.model.scene import Scene
from slpattern.calibration.model.timing import lag_block
from slpattern.calibration.review import Review, outlying_misfits, without_outlying_views
from slpattern.calibration.seeds import likeliest_poses
from slpattern.calibration.selection import MOST_VIEWS, Selection, spread_out
from slpattern.calibration.stretch import with_likely_stretch
from slpattern.calibration.symmetry import settled_turns
from slpattern.compute.blas import one_blas_thread
from slpattern.errors import InputError, require_type
from slpattern.geometry.camera import Camera
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import POSE, pose_matrix, pose_vector
from slpattern.geometry.target import Target
from slpattern.progress import Progress, part, rising

CAMERAS_RANGE = (2, 16)

_ROUGH_CORNERS = 60
_LEAST_SETTLED = 0.75  # of the moments after a knock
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
    times_s: Mapping[str, ArrayLike] | None = None,
) -> GroupCalibration:
    """Calibrate two to sixteen cameras that are fixed to one another. No view need be common to all.

    Args:
        detections: For each camera by name, one for every moment; an empty one where it saw nothing.
        spec: The board, whose true shape is measured too: a `Spec` for detections, or a `Target` for
            observations.
        model: The lens model of all cameras, or of some by name; the others are "pinhole". "auto"
            chooses it from the views.
        cameras: Those that are calibrated already, by name. Their lenses are tested, and kept.
        names: What messages call the moments.
        every: How many frames apart the moments are, for the offsets of videos that are out of step.
        progress: Called with (steps done, steps in all). It may raise an exception to cancel.
        times_s: Of videos, the time of each detection by its camera's own clock, or NaN where there is no
            frame. Without them, frames are taken to be evenly spaced.

    Raises `InputError` if a camera has too few views, or if some share no moment with the rest or never
    agree.
    """
    board = GivenBoard(spec)
    given = _checked(detections, board)
    progress = rising(progress)
    lenses = check_lenses(list(given), model, cameras or {})
    selection = Selection.of(len(next(iter(given.values()))), names, "moment")
    members = list(_members(given, lenses, selection, board.target, part(progress, 0, 0.35)))
    times = _times(times_s, list(given), len(selection.names))
    measured = next((member.board for member in members if member.board), board.target)
    turns = board_turns(board.target, [view for views in given.values() for view in views])[0]
    tracks = [
        Track.of(board_poses(member, measured, part(progress, 0.35, 0.4)), own, board.target, turns)
        for member, own in zip(members, times, strict=True)
    ]
    moment_times = _filled(times[0])
    links = _links(members, tracks, moment_times, board.target, turns)
    known = [number for number, name in enumerate(given) if isinstance(lenses[name], Camera)]
    timed = [number for number, track in enumerate(tracks) if track.is_video]
    scene = Scene([member.lens for member in members], BoardModel(board.target), known=known, timed=timed)
    given_names = selection.names
    # A last state that does not fit as well as any other is no state: then the knocks are only told of.
    for followed in (links, [each.without_knock() for each in links]):
        moments = sort_into_moments(members, tracks, followed, moment_times, board.target)
        selection = Selection([given_names[n] for n in moments.given])
        _choose_moments(moments.members, links, selection)
        chosen = selection.used
        fit = _fit(scene, moments, selection, part(progress, 0.4, 0.9))
        if all(_has_settled(each, fit, moments, chosen, selection) for each in followed if each.knock):
            break
    review = Review(fit, selection, board, part(progress, 0.9, 1), [member.misfit_px for member in members])
    offsets, sigmas = every * _offsets(fit, review, moments, moment_times)
    remarks = [
        *on_knocks(links, moments, moment_times, selection, settled=followed is links),
        *on_ties(moments, chosen, selection),
        *on_clocks(moments, offsets, sigmas),
    ]
    result = summarise(review, moments, offsets, remarks)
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


def _times(times_s: Mapping[str, ArrayLike] | None, names: Sequence[str], count: int) -> np.ndarray:
    """(cameras, moments) in the first camera's frames, or NaN where a camera has none."""
    if times_s is None:
        return np.tile(np.arange(float(count)), (len(names), 1))
    rows = [np.asarray(times_s.get(name, ()), float) for name in names]
    for name, row in zip(names, rows, strict=True):
        stated = row[np.isfinite(row)]
        if row.shape != (count,) or len(stated) < 2 or (np.diff(stated) <= 0).any():
            raise InputError(f"times_s needs {count} rising times for camera {name}, with NaN for no frame")
    first = rows[0][np.isfinite(rows[0])]
    return (np.array(rows) - first[0]) / np.median(np.diff(first))


def _filled(times: np.ndarray) -> np.ndarray:
    """The first camera's times go on where it has no frame."""
    places = np.arange(len(times))
    known = np.isfinite(times)
    return places + np.interp(places, places[known], (times - places)[known])


def _links(
    members: Sequence[Member], tracks: Sequence[Track], times: np.ndarray, target: Target, turns: np.ndarray
) -> list[Link]:
    names = [member.name for member in members]
    sees = np.array([abs(track.times[track.nearest(times)] - times) <= track.period / 2 for track in tracks])
    size_mm = float(np.ptp(target.points_mm[:, :2], axis=0).mean()) / 2
    return [
        link(parent, child, tracks, names, size_mm, turns) for parent, child in spanning_tree(sees, names)
    ]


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


def _fit(scene: Scene, moments: Moments, selection: Selection, progress: Progress) -> BundleFit:
    """A rough fit on few corners finds the moments that are far off, before they can cost time."""
    members = moments.members
    target = scene.board.target
    clearest = [
        max(_seeing(members, n), key=lambda each: len(members[each].views[n])) for n in selection.used
    ]
    boards = np.array([*map(pose_vector, moments.boards[clearest, selection.used])])
    state = scene.start(boards, dict(enumerate(map(pose_vector, moments.from_first))))
    fit = adjust(
        Problem(scene, _thinned(_sightings(members, selection))), state, part(progress, 0, 0.1), rough=True
    )
    if turned := _settled(fit, moments, selection):
        members = turned
        fit = _from_new_poses(fit, _thinned(_sightings(members, selection)), part(progress, 0.1, 0.1))
    measuring = scene.with_board(
        BoardModel(target, [s.corners.cells for s in _sightings(members, selection)])
    )
    fit = refit(fit, measuring, part(progress, 0.1, 0.3), rough=True)
    fit = _without_stray_moments(fit, selection, part(progress, 0.3, 0.4), rough=True)
    fit = adjust(Problem(measuring, _sightings(members, selection)), fit.state, part(progress, 0.4, 0.8))
    fit = _without_stray_moments(fit, selection, part(progress, 0.8, 0.9))
    fit = true_to_scale(stiff_unless_flexing(fit, part(progress, 0.9, 0.94)), part(progress, 0.94, 0.97))
    return with_likely_stretch(fit, part(progress, 0.97, 1))


def _has_settled(
    link: Link, fit: BundleFit, moments: Moments, chosen: Sequence[int], selection: Selection
) -> bool:
    """Whether the moments that tie two cameras since their knock agree with each other."""
    shared = {n for n in chosen if {link.parent, link.child} <= {*_seeing(moments.members, n)}}
    agreeing = shared & {*np.array(selection.used)[outlying_misfits(fit) == 0].tolist()}
    return len(agreeing) >= max(_LEAST_SETTLED * len(shared), 2)


def _without_stray_moments(
    fit: BundleFit, selection: Selection, progress: Progress, *, rough: bool = False
) -> BundleFit:
    """Moments that several cameras share fit worse than those of one alone. If all that tie a camera seem
    stray for that, they stay, and the verdict has their residuals.
    """
    sees = np.zeros((len(scene_of(fit).lenses), len(fit.state.own)))
    for sighting in fit.problem.sightings:
        sees[sighting.camera, sighting.view] = 1
    kept = sees[:, outlying_misfits(fit) == 0]
    if connected_components(kept @ kept.T)[0] > 1:
        return fit
    return without_outlying_views(fit, selection, _CAUSES, progress, rough=rough)


def _settled(fit: BundleFit, moments: Moments, selection: Selection) -> list[Member]:
    """Of a board that looks the same when turned: the members, if the print's shape renumbers any moment."""
    target = scene_of(fit).board.target
    whole = replace(fit, problem=Problem(fit.problem.model, _sightings(moments.members, selection)))
    renumbered = settled_turns(whole, target)
    views = [list(member.views) for member in moments.members]
    for index, corners in renumbered.items():
        sighting = whole.problem.sightings[index]
        views[sighting.camera][selection.used[sighting.view]] = corners
    return [
        replace(member, views=own) for member, own in zip(moments.members, views, strict=True) if renumbered
    ]


def _from_new_poses(fit: BundleFit, sightings: Sequence[Sighting], progress: Progress) -> BundleFit:
    now = estimate(fit)
    own = fit.state.own.copy()
    for view, sighting in {s.view: s for s in sorted(sightings, key=lambda s: len(s.corners))}.items():
        pose = pose_matrix(likeliest_poses(now.lenses[sighting.camera], [sighting.corners])[0])
        own[view, :POSE] = pose_vector(np.linalg.solve(now.camera_from_first(sighting.camera), pose))
    return adjust(Problem(fit.problem.model, sightings), fit.state._replace(own=own), progress, rough=True)


def _thinned(sightings: Sequence[Sighting]) -> list[Sighting]:
    return [each._replace(corners=each.corners.thinned(_ROUGH_CORNERS)) for each in sightings]


def _offsets(fit: BundleFit, review: Review, moments: Moments, times: np.ndarray) -> np.ndarray:
    """(2, cameras) by how many moments each camera is late in the middle of the recording, and
    its deviation.
    """
    found = np.zeros((2, len(moments.members)))
    middle = (times[0] + times[-1]) / 2
    for number, clock in enumerate(moments.clocks):
        found[0, number] = clock(middle) - middle
        columns = review.scene.shared.columns(lag_block(number))
        if len(columns):
            found[0, number] += fit.state.shared[columns[0]]
            found[1, number] = review.deviations(columns)[0]
    return found


def _seeing(members: Sequence[Member], moment: int) -> list[int]:
    return [number for number, member in enumerate(members) if moment not in member.left_out]


def _sightings(members: Sequence[Member], selection: Selection) -> list[Sighting]:
    return [
        Sighting(view, members[number].views[moment], number)
        for view, moment in enumerate(selection.used)
        for number in _seeing(members, moment)
    ]
