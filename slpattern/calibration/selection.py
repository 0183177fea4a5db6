"""Choosing the views that a calibration uses, and refusing sets that cannot give one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from slpattern.decode.corners import shortcoming
from slpattern.decode.detection import Detection
from slpattern.errors import InputError
from slpattern.geometry.residuals import image_scale
from slpattern.pattern.notation import format_size

LEAST_VIEWS = 3  # two fix a lens, and leave none to check it with
MOST_VIEWS = 200  # more add time, and little that these have not shown

# Views nearer than this, in radians of tilt and image diagonals of position, share their errors.
SAME_VIEW = 0.01
OTHER_POSE, _ENOUGH_STILL = 0.15, 8  # with so many still poses, so far apart, no moving frame is used
_STILL_PX, _FAST_PX = 0.5, 20.0  # from frame to frame; a shutter shears the first by about 0.1 px
_SAMPLE = 100  # corners that tell how a board is held
_NAMED = 3  # views that an error message names


@dataclass
class Roster:
    """The views that were given, by index, and why some are not used."""

    names: Sequence[str]
    left_out: dict[int, str] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, count: int, names: Sequence[str] | None, noun: str) -> Roster:
        if names is not None and len(names) != count:
            raise InputError(f"there are {count} {noun}s, but {len(names)} names")
        return cls([f"{noun} {n + 1}" for n in range(count)] if names is None else [str(n) for n in names])

    @property
    def used(self) -> list[int]:
        return [index for index in range(len(self.names)) if index not in self.left_out]

    def leave_out(self, index: int, why: str) -> None:
        """An empty reason leaves the view in; of several, the first counts."""
        if why:
            self.left_out.setdefault(index, why)

    def listed(self, indices: Sequence[int]) -> str:
        """The first few names."""
        more = f" and {len(indices) - _NAMED} more" if len(indices) > _NAMED else ""
        return ", ".join(self.names[index] for index in indices[:_NAMED]) + more

    def require_enough(self) -> None:
        if len(self.used) < LEAST_VIEWS:
            causes = "".join(f"\n  {self.names[n]}: {why}" for n, why in list(self.left_out.items())[:_NAMED])
            raise InputError(
                f"too few views: {len(self.used)} of {len(self.names)} can be used, and {LEAST_VIEWS} are "
                f"needed. Take about ten, with the board tilted a different way in each.{causes}"
            )


def choose_views(detections: Sequence[Detection], roster: Roster, most: int = MOST_VIEWS) -> tuple[int, int]:
    """Leave out the views of one camera that cannot be used or add nothing, and give the
    size of the images.
    """
    for index, found in enumerate(detections):
        roster.leave_out(index, shortcoming(found))
    size = common_size(detections, roster)
    settle_mirrors(detections, roster)
    spread_out(detections, roster, most)
    roster.require_enough()
    return size


def turned_upright(detections: Sequence[Detection], turned: Collection[int]) -> list[Detection]:
    """With those that were upside down turned by 180°."""
    return [
        replace(found, image_points=np.subtract(found.image_size, 1) - found.image_points)
        if n in turned
        else found
        for n, found in enumerate(detections)
    ]


def speeds_px(detections: Sequence[Detection]) -> np.ndarray:
    """How far the board moves to the frames beside each one.

    It is infinite if they are no frames of a video.
    """
    steps = np.array([np.nan, *map(step_px, detections, detections[1:]), np.nan])
    return np.nan_to_num(np.fmax(steps[:-1], steps[1:]), nan=np.inf, posinf=np.inf)


def common_size(detections: Sequence[Detection], roster: Roster) -> tuple[int, int]:
    """The size of the images in use, which must all have the same."""
    roster.require_enough()
    sizes = Counter(detections[index].image_size for index in roster.used)
    (usual, count), *others = sizes.most_common()
    if others:
        size = others[0][0]
        odd = [index for index in roster.used if detections[index].image_size == size]
        remedy = (
            "Use files that no program has turned" if size == usual[::-1] else "Calibrate each size by itself"
        )
        raise InputError(
            f"the images have mixed sizes: {count} of {format_size(usual)} pixels, "
            f"but {format_size(size)} in {roster.listed(odd)}. {remedy}."
        )
    return usual


def settle_mirrors(detections: Sequence[Detection], roster: Roster) -> None:
    """Keep either the plain or the mirrored views: an image that software has flipped has another centre."""
    mirrored = [index for index in roster.used if detections[index].mirrored]
    plain = [index for index in roster.used if not detections[index].mirrored]
    if len(mirrored) > len(plain):
        roster.advice.append(
            f"The views are mirrored ({roster.listed(mirrored)}). If the camera flips its images, as many do "
            "for selfies, this calibration holds only for flipped images."
        )
        roster.left_out |= dict.fromkeys(plain, "it is not mirrored, and most views are")
    elif mirrored:
        roster.advice.append(f"Mirrored views were left out: {roster.listed(mirrored)}.")
        roster.left_out |= dict.fromkeys(mirrored, "it is mirrored")


def spread_out(detections: Sequence[Detection], roster: Roster, most: int = MOST_VIEWS) -> None:
    """Keep the views that differ most from one another, preferring still ones with many sharp corners."""
    used = roster.used
    attitudes = np.array([attitude(detections[index]) for index in used])
    speeds = speeds_px(detections)[used] / image_scale(detections[used[0]].image_size)
    still = speeds < _STILL_PX
    if (
        len(_most_different(attitudes[still], np.ones(still.sum()), _ENOUGH_STILL, OTHER_POSE))
        == _ENOUGH_STILL
    ):
        roster.left_out |= dict.fromkeys(np.array(used)[~still].tolist(), "the board was moving")
        used, attitudes, speeds = roster.used, attitudes[still], speeds[still]
    worth = np.array([np.sqrt(len(detections[n])) / max(np.median(detections[n].sigma), 1e-9) for n in used])
    worth /= 1 + np.minimum(speeds, _FAST_PX) / _STILL_PX
    chosen = {used[n] for n in _most_different(attitudes, worth, most, SAME_VIEW)}
    roster.left_out |= dict.fromkeys(sorted({*used} - chosen), "other views show the board much the same way")


def _most_different(attitudes: np.ndarray, worth: np.ndarray, most: int, least_apart: float) -> list[int]:
    distances, chosen = np.full(len(attitudes), np.finfo(np.float32).max, float), list[int]()
    while len(chosen) < most and distances.max(initial=0) > least_apart:
        chosen.append(int(np.argmax(distances * worth * (distances > least_apart))))
        distances = np.minimum(distances, np.linalg.norm(attitudes - attitudes[chosen[-1]], axis=1))
    return chosen


def step_px(before: Detection, after: Detection) -> float:
    """How far the corners that both show have moved; NaN if they share none."""
    _, first, second = np.intersect1d(before.ids, after.ids, return_indices=True)
    moves = after.image_points[second] - before.image_points[first]
    return float(np.median(np.hypot(*moves.T))) if len(moves) else np.nan


def attitude(found: Detection) -> np.ndarray:
    """Where a board is, how large, and how it leans and is turned, as if the lens were a normal one."""
    step = max(len(found) // _SAMPLE, 1)
    seen = (found.image_points - np.divide(found.image_size, 2)) / np.hypot(*found.image_size)
    middle = found.pattern_points.mean(axis=0)
    matrix, _ = cv2.findHomography(found.pattern_points[::step] - middle, seen[::step])
    if matrix is None:
        matrix = np.eye(3)
    normal = np.cross(matrix[:, 0], matrix[:, 1])
    area = np.linalg.norm(normal)
    along = matrix[:2, 0] / np.linalg.norm(matrix[:, 0])
    # A turn in the board's plane teaches far less than a tilt.
    return np.concatenate([seen.mean(axis=0), normal / area, [np.log(area) / 4], along / 8])
