"""The frames of all cameras, sorted into moments at which they see one board in one place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slpattern.calibration.corners import Corners
from slpattern.calibration.group.clocks import Clock
from slpattern.calibration.group.links import Link
from slpattern.calibration.group.members import Member
from slpattern.calibration.group.tracks import Track, board_from_middle
from slpattern.geometry.findings import Finding
from slpattern.geometry.motion import best_motion
from slpattern.geometry.target import Target, renumberings

_HARMLESS_PX = 0.1  # of the error of a corner's path between frames
_ROUGH_MEDIANS = 3.0
_NO_FRAME = Finding("no_frame", "it has no frame then")


@dataclass(frozen=True, eq=False)
class Moments:
    """Before a knock, cameras are not tied to each other. Each side of it then gets a moment of its own,
    after those that were given, so that its lens still learns from the view.
    """

    members: list[Member]
    """With a view for each moment."""
    boards: np.ndarray
    """(cameras, moments, 4, 4) from the board to the first camera, as each camera has it."""
    given: list[int]
    """For each moment, the given one that it stands for."""
    clocks: list[Clock]
    """From the first camera's times to each one's."""
    from_first: list[np.ndarray]


def board_turns(target: Target, views: Sequence[Corners]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The turns (·, 4, 4) about its middle that leave a board looking the same, the first being none; and for
    each, the new IDs under which a pose P of the board becomes P · turn.
    """
    is_partial = any(0 < len(view) < len(target) for view in views)
    numberings = [np.arange(len(target)), *renumberings(target, partial=is_partial).values()]
    points = (target.points_mm - board_from_middle(target)[:3, 3]) * (1, 1, 0)
    return np.array([np.eye(4), *(best_motion(points[ids], points) for ids in numberings[1:])]), numberings


def sort_into_moments(
    members: Sequence[Member],
    tracks: Sequence[Track],
    links: Sequence[Link],
    times: np.ndarray,
    target: Target,
) -> Moments:
    """`times` are those of the moments."""
    clocks = [Clock()] * len(members)
    from_first = [np.eye(4)] * len(members)
    for each in links:
        clocks[each.child] = each.clock.after(clocks[each.parent])
        from_first[each.child] = each.child_from_parent @ from_first[each.parent]
    in_step = [_in_step(*each, times, target) for each in zip(members, tracks, clocks, strict=True)]
    boards = np.array(
        [np.linalg.solve(pose, own) for pose, (_, own) in zip(from_first, in_step, strict=True)]
    )
    members = _numbered_alike([member for member, _ in in_step], boards, target)
    sides = np.zeros(boards.shape[:2], int)
    for each in links:
        before = clocks[each.parent](times) < each.since - tracks[each.parent].period / 2
        sides[each.child] = np.where(before, each.child, sides[each.parent])
    sees = np.array([[n not in member.left_out for n in range(len(times))] for member in members])
    parts = [
        [(n, side) for side in np.unique(sides[sees[:, n], n]).tolist() or [0]] for n in range(len(times))
    ]
    moments = [each[0] for each in parts] + [other for each in parts for other in each[1:]]
    given = [n for n, _ in moments]
    for number, member in enumerate(members):
        untied = {place: _NO_FRAME for place, (n, side) in enumerate(moments) if sides[number, n] != side}
        unseen = {place: member.left_out[n] for place, n in enumerate(given) if n in member.left_out}
        members[number] = replace(member, views=[member.views[n] for n in given], left_out=untied | unseen)
    return Moments(members, boards[:, given], given, clocks, from_first)


def _in_step(
    member: Member, track: Track, clock: Clock, times: np.ndarray, target: Target
) -> tuple[Member, np.ndarray]:
    """With the frame that is nearest to each moment, and the poses (moments, 4, 4) of the board then."""
    wanted = clock(times)
    places = track.nearest(wanted)
    apart = abs(wanted - track.times[places])
    closest = {places[n]: n for n in np.argsort(-apart).tolist() if apart[n] <= track.period / 2}
    views = [Corners.none(member.lens.size, _NO_FRAME)] * len(times)
    frames = (
        np.rint(track.frames[places] + (wanted - track.times[places]) / track.period).astype(int).tolist()
    )
    left_out = {n: member.left_out.get(frame, _NO_FRAME) for n, frame in enumerate(frames)}
    poses = np.tile(np.eye(4), (len(times), 1, 1))
    errors_px = {}
    for place, n in closest.items():
        views[n] = member.views[track.frames[place]]
        poses[n] = track.own_poses[place]
        del left_out[n]
        if track.is_video:
            epoch = 2 * n / (len(times) - 1) - 1
            views[n], errors_px[n] = track.moving(
                place, wanted[n], clock.rate, epoch, views[n], member.lens, target
            )
    known = [each for each in errors_px.values() if np.isfinite(each)]
    limit_px = max(_ROUGH_MEDIANS * np.median(known or [0]), _HARMLESS_PX)
    for n, error_px in errors_px.items():
        if error_px > limit_px:
            left_out[n] = Finding("jerky", "the board moved too jerkily to be placed between two frames")
        else:
            views[n] = replace(views[n], sigma=np.hypot(views[n].sigma, error_px))
    return replace(member, views=views, left_out=left_out), poses


def _numbered_alike(members: list[Member], boards: np.ndarray, target: Target) -> list[Member]:
    """Of a board that looks the same when turned, every camera gets the numbering of the first that sees it.

    `boards` are changed to match.
    """
    turns, numberings = board_turns(target, [view for member in members for view in member.views])
    middle = board_from_middle(target)
    turns = middle @ turns @ np.linalg.inv(middle)
    views = [list(member.views) for member in members]
    for n in range(boards.shape[1] if len(turns) > 1 else 0):
        seeing = [number for number, member in enumerate(members) if n not in member.left_out]
        for number in seeing[1:]:
            options = boards[number, n] @ turns
            best = int(np.argmax((options[:, :3, :3] * boards[seeing[0], n, :3, :3]).sum(axis=(1, 2))))
            boards[number, n] = options[best]
            views[number][n] = views[number][n].renumbered(target, numberings[best])
    return [replace(member, views=own) for member, own in zip(members, views, strict=True)]
